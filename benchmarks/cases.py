"""A case is one method on one input. It runs in a process of its own, and is scored in this one."""

import hashlib
import json
import shutil
import subprocess
import sys
import venv
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import datasets
import distr
from benchmarks import synthetic
from benchmarks.machine import ROOT, WORK, launch
from benchmarks.methods import ALL_METHODS, GIVEN_AFFINITY
from benchmarks.scalar_loss import scalar_loss
from distr.comparison.scoring import scored
from distr.comparison.store import Row

Output = dict[str, np.ndarray]  # any of labels, embedding, coupling and loss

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

    @property
    def title(self) -> str:
        threads = f", {self.threads} threads" if self.threads > 1 else ""
        return ALL_METHODS[self.method].title + threads

    def measure(self) -> Row:
        X, y = load(self.data)
        X = _input(self.method, X)
        row, output = run(self.method, X, self.n, self.seed, self.threads)
        if "loss" in output:
            row["loss"] = float(output["loss"])
        if self.method in GIVEN_AFFINITY:
            row["recomputed_loss"] = scalar_loss(X, _coupling(output), output["embedding"], self.n)
        return row | {"rows": len(y)} | quality(output, y)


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


def _input(method: str, X: np.ndarray) -> np.ndarray:
    if method not in GIVEN_AFFINITY:
        return X
    return distr.affinities.SymmetricEntropic(30, dense=True)(X).dense()


def run(method: str, X: np.ndarray, n: int, seed: int, threads: int = 1) -> tuple[Row, Output]:
    """The costs and the output of a new process."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "rehearsal.npy", _input(method, synthetic.clusters(REHEARSAL_ROWS)[0]))
        np.save(folder / "input.npy", X)
        worker = ["-m", "benchmarks.worker", method, name, str(n), str(seed)]
        launch(worker, threads, _own_python(method))
        return json.loads((folder / "costs.json").read_text()), dict(np.load(folder / "output.npz"))


def quality(output: Output, y: np.ndarray) -> Row:
    """The scores that use classes, in points."""
    labels = output["labels"].astype(np.int64)
    scores = scored(None, y, labels, output.get("embedding"))
    return {name: 100 * score for name, score in scores.items()} | {
        "in_use": len(np.unique(labels)),
        "labels_digest": hashlib.sha256(labels.tobytes()).hexdigest()[:16],
    }


def _coupling(output: Output) -> np.ndarray:
    if "coupling" in output:
        return output["coupling"]
    return np.eye(len(output["embedding"]))[output["labels"]] / len(output["labels"])


def _own_python(method: str) -> str:
    """The metacell tools need an older pandas than distr is tested on, so they live apart."""
    if method not in ("seacells", "metacells"):
        return sys.executable
    folder, wanted = WORK / "seacells", ROOT / "benchmarks" / "seacells.txt"
    python, installed = str(folder / "bin" / "python"), folder / wanted.name
    if not installed.exists() or installed.read_text() != wanted.read_text():
        venv.create(folder, clear=True, symlinks=True, with_pip=True)
        subprocess.check_call([python, "-m", "pip", "install", "--quiet", "-r", wanted])
        shutil.copy(wanted, installed)
    return python
