"""Run mutmut over the metrics, the objective and the default solver, and count the survivors.

mutmut passes over decorated functions. So it works on a copy in which the kernels of these modules
are plain Python, and with tests that are small enough for that.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib

from verification.sources import ROOT

WORK = ROOT / "build" / "mutants"
_QUICK = {"OMP_NUM_THREADS": "1", "DISTR_EXAMPLES": "6", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
_DECORATOR = re.compile(r"^@(compiled|in_place)\n", re.MULTILINE)


def prepare(modules: list[str]) -> None:
    """Copy what mutmut needs. It keeps its verdicts on unchanged functions, so a run resumes."""
    for name in ("distr", "datasets", "tests"):
        shutil.rmtree(WORK / name, ignore_errors=True)
        shutil.copytree(ROOT / name, WORK / name)
    shutil.copy(ROOT / "pyproject.toml", WORK)
    for module in modules:
        plain = _DECORATOR.sub("", (ROOT / module).read_text("utf-8"))
        (WORK / module).write_text(plain, "utf-8")


def tally(module: str) -> tuple[int, int]:
    """The mutants that a test failed on or that never ended, and all that were run."""
    codes = json.loads((WORK / "mutants" / f"{module}.meta").read_text())["exit_code_by_key"]
    ended = [code for code in codes.values() if code is not None]
    alive = (0, 5, 33)  # passed, and two ways to have no test
    return sum(code not in alive for code in ended), len(ended)


def main() -> None:
    parser = argparse.ArgumentParser("python -m verification.mutants", description=__doc__)
    parser.add_argument("names", nargs="*", help="only these mutants, such as 'distr.metrics.*'")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    modules = settings["tool"]["mutmut"]["only_mutate"]
    prepare(modules)
    run = [sys.executable, "-m", "mutmut", "run", f"--max-children={options.workers}"]
    subprocess.run([*run, *options.names], cwd=WORK, env=os.environ | _QUICK, check=True)
    counts = {module: tally(module) for module in modules}
    killed, total = map(sum, zip(*counts.values(), strict=True))
    for name, (dead, count) in {**counts, "all": (killed, total)}.items():
        print(f"{name:45} {dead:5} of {count:5} killed, {dead / max(count, 1):.1%}")
    print(f"`mutmut results` and `mutmut show NAME`, in {WORK}, give the survivors.")


if __name__ == "__main__":
    main()
