"""Compile the proofs, and ask Coq what they establish."""

import re
import shutil
import subprocess
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from verification.require import Unavailable, Violation

SOURCE = Path(__file__).parent
_VERSION = "8.16"  # Debian 12 pairs it with MathComp 1.15, whose names MathComp 2 has changed
_PACKAGES = "coq libcoq-mathcomp-algebra libcoq-mathcomp-algebra-tactics"
_CLOSED = "Closed under the global context"


def statements() -> str:
    return (SOURCE / "Statements.v").read_text(encoding="utf-8")


def statement(name: str) -> str:
    """The paragraph of Statements.v that defines `name`."""
    (paragraph,) = (text for text in statements().split("\n\n") if f"Definition {name} " in text)
    return paragraph


def require_proved(name: str) -> str:
    if name not in _proved(SOURCE):
        raise Violation(f"Instances.v has no example {name}_instance")
    return "Coq accepts the proof and its instance, and they rest on no axiom"


@cache
def _proved(source: Path) -> list[str]:
    """Each `name` that has an example `name`_instance. `name`_proof must have the stated type over
    every ordered field, and neither may rest on an axiom or on anything admitted."""
    instances = (source / "Instances.v").read_text(encoding="utf-8")
    names = re.findall(r"^Example (\w+)_instance\b", instances, re.MULTILINE)
    checked = (
        f"({name}_proof : forall R, DistR.Statements.{name} R), {name}_instance" for name in names
    )
    _closed_answer("", f"({', '.join(checked)})")
    return names


def objectives(loss: str, cases: Sequence[Sequence[np.ndarray]]) -> list[Fraction]:
    """E of Statements.v for each case (C_X, C_Z, T) of fractions, with a loss written in Coq."""
    commands = [
        f"Eval vm_compute in written (objective ({loss}) {_term(C_X)} {_term(C_Z)} {_term(T)} "
        f"{len(C_X)} {len(C_Z)})."
        for C_X, C_Z, T in cases
    ]
    answer = _closed_answer("\n".join(commands), "objective_is_E")
    parts = re.findall(r"= \((true|false), (\d+), (\d+)\)", answer)
    return [Fraction(-int(p) if negative == "true" else int(p), int(q)) for negative, p, q in parts]


def _term(value: np.ndarray | Fraction) -> str:
    if isinstance(value, np.ndarray):
        return f"({' :: '.join(map(_term, value))} :: nil)%list"
    size = f"(fraction {abs(value.numerator)} {value.denominator})"
    return f"(rat.oppq {size})" if value < 0 else size


def _closed_answer(commands: str, term: str) -> str:
    """What Coq prints for `commands`, once it has found that `term` assumes nothing."""
    folder = Path(_compiled(SOURCE).name)
    modules = " ".join(path.stem for path in sorted(SOURCE.glob("*.v")))
    query = f"From DistR Require Import {modules}.\n{commands}\n"
    query += f"Definition checked := {term}.\nPrint Assumptions checked.\n"
    (folder / "Query.v").write_text(query, encoding="utf-8")
    answer = _coqc(folder, "Query.v")
    if not answer.endswith(_CLOSED):
        raise Violation(f"The proofs rest on what is not proved:\n{answer}")
    return answer


@cache
def _compiled(source: Path) -> TemporaryDirectory:
    """A fresh build, which lasts as long as the process, so that none can be stale."""
    build = TemporaryDirectory(prefix="distr-proofs-")
    folder = Path(build.name)
    try:
        _require_installed(folder)
        files = [Path(shutil.copy(path, folder)).name for path in sorted(source.glob("*.v"))]
        for file in _run(folder, "coqdep", "-sort", "-Q", ".", "DistR", *files).split():
            _coqc(folder, file)
    except BaseException:
        build.cleanup()
        raise
    return build


def _require_installed(folder: Path) -> None:
    advice = f"The proofs need Coq {_VERSION} and MathComp. On Debian 12: apt install {_PACKAGES}"
    if not shutil.which("coqc"):
        raise Unavailable(f"coqc is not on the PATH. {advice}")
    if not (version := _run(folder, "coqc", "-print-version").split()[0]).startswith(_VERSION):
        raise Unavailable(f"coqc has the version {version}. {advice}")
    (folder / "Installed.v").write_text("From mathcomp Require ring.\n", encoding="utf-8")
    try:
        _coqc(folder, "Installed.v")
    except Violation as error:
        raise Unavailable(f"coqc does not find MathComp's tactics. {advice}") from error


def _coqc(folder: Path, file: str) -> str:
    return _run(folder, "coqc", "-w", "none", "-Q", ".", "DistR", file)


def _run(folder: Path, *command: str) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    if done.returncode:
        raise Violation(f"{command[0]} rejects {command[-1]}:\n{done.stderr.strip()}")
    return done.stdout.strip()
