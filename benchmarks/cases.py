"""A case is one method on one input. It runs in a process of its own, and is scored in this one."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import venv
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import datasets
import distr
from benchmarks import synthetic
from benchmarks.command import WORK
from benchmarks.machine import ROOT, thread_limits, unpack
from benchmarks.methods import METHODS, Method, Output, Settings
from benchmarks.scalar_loss import scalar_loss
from benchmarks.store import Row

REHEARSAL_ROWS = 500


@dataclass(frozen=True)
class Case:
    """`data` is a data set's name or "synthetic" or "synthetic32", with a size: "FMNIST:3000"."""

    method: str
    data: str
    n: int
    seed: int = 0
    threads: int = 1

    @property
    def name(self) -> str:
        return f"{self.method}/{self.data}/n{self.n}/seed{self.seed}/threads{self.threads}"

    def measure(self) -> Row:
        method, (X, y) = METHODS[self.method], load(self.data)
        X, settings = _input(method, X), Settings(self.n, self.seed, self.threads, len(X))
        compiled_at = _last_compiled(method)
        row, output = run(self.method, settings, X)
        # The compiler's time and memory are in that row, and matter unless it is a long one.
        if _last_compiled(method) > compiled_at and row["seconds"] < 300:
            row, output = run(self.method, settings, X)
        if "loss" in output:
            row["loss"] = float(output["loss"])
        if method.takes_affinity:
            row["recomputed_loss"] = scalar_loss(X, _coupling(output), output["embedding"], self.n)
        return row | {"rows": len(y)} | quality(output, y)


@dataclass(frozen=True)
class ColdStart:
    """A method's import and rehearsal, with nothing in numba's cache."""

    method: str

    @property
    def name(self) -> str:
        return f"{self.method}/cold"

    def measure(self) -> Row:
        shutil.rmtree(_numba_cache(METHODS[self.method]), ignore_errors=True)
        return run(self.method, Settings(0, 0, 1, REHEARSAL_ROWS), None)[0]


@lru_cache(maxsize=1)
def load(data: str) -> tuple[np.ndarray, np.ndarray]:
    name, _, size = data.partition(":")
    if name.startswith("synthetic"):
        X, y = synthetic.clusters(int(size))
        return X.astype(np.float32) if name == "synthetic32" else X, y
    dataset = datasets.load(name)
    if not size:
        return dataset.X, dataset.y
    rows = np.random.default_rng(0).choice(len(dataset.y), int(size), replace=False)
    return dataset.X[rows], dataset.y[rows]


def _input(method: Method, X: np.ndarray) -> np.ndarray:
    if not method.takes_affinity:
        return X
    return distr.affinities.SymmetricEntropic(30, dense=True)(X).dense().numpy()


def run(key: str, settings: Settings, X: np.ndarray | None) -> tuple[Row, Output]:
    method = METHODS[key]
    python = _own_python(key)
    variables = thread_limits(settings.threads) | {"NUMBA_CACHE_DIR": str(_numba_cache(method))}
    home = WORK / "commits" / method.commit if method.commit else ROOT
    if method.commit and not home.exists():
        unpack(method.commit, home)
    variables["PYTHONPATH"] = os.pathsep.join([str(home), str(ROOT)])
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "settings.json").write_text(json.dumps(asdict(settings)))
        np.save(folder / "rehearsal.npy", _input(method, synthetic.clusters(REHEARSAL_ROWS)[0]))
        if X is not None:
            np.save(folder / "input.npy", X)
        subprocess.check_output(
            [python, "-P", "-m", "benchmarks.worker", key, name],
            cwd=ROOT,
            env=os.environ | variables,
            stderr=subprocess.STDOUT,
            text=True,
        )
        output = {} if X is None else dict(np.load(folder / "output.npz"))
        return json.loads((folder / "costs.json").read_text()), output


def quality(output: Output, y: np.ndarray) -> Row:
    if "labels" not in output:
        return {}
    labels = output["labels"].astype(np.int64)
    scores = {"homogeneity": distr.metrics.homogeneity(y, labels)}
    if "embedding" in output:
        scores = distr.metrics.scores(y, labels, output["embedding"], random_state=0)
    return {name: 100 * score for name, score in scores.items()} | {
        "in_use": len(np.unique(labels)),
        "labels_digest": hashlib.sha256(labels.tobytes()).hexdigest()[:16],
    }


def _coupling(output: Output) -> np.ndarray:
    if "coupling" in output:
        return output["coupling"]
    return np.eye(len(output["embedding"]))[output["labels"]] / len(output["labels"])


def _numba_cache(method: Method) -> Path:
    return WORK / "numba" / (method.commit or method.library)


def _last_compiled(method: Method) -> float:
    return max((file.stat().st_mtime for file in _numba_cache(method).rglob("*.nbc")), default=0)


def _own_python(key: str) -> str:
    """The metacell tools need an older pandas than distr is tested on, so they live apart."""
    if key not in ("seacells", "metacells"):
        return sys.executable
    folder, wanted = WORK / "seacells", ROOT / "benchmarks" / "seacells.txt"
    python, installed = str(folder / "bin" / "python"), folder / wanted.name
    if not installed.exists() or installed.read_text() != wanted.read_text():
        venv.create(folder, clear=True, symlinks=True, with_pip=True)
        subprocess.check_call([python, "-m", "pip", "install", "--quiet", "-r", wanted])
        shutil.copy(wanted, installed)
    return python
