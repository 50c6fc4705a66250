"""The single fits that Figures 1, 2 and 4 show, and the sizes in Table 1.

They are stored as JSON. Images are stored as row numbers, so the file holds none of the data.
"""

import json
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.decomposition import PCA

from distr import DistR, FewerPrototypesWarning, models, problems
from distr.solvers.criterion import Criterion
from distr.structures import as_structure
from distr.write.folder import write_whole
from reports.experiments import data
from reports.experiments.fits import ROUNDS
from reports.experiments.profiles import Profile

FORMAT_VERSION = 1
GRID_DATASET = "SNA2"
_RESOLUTIONS = (4, 8, 12, 20, 32)
_MAPS = (("MNIST", "sea"), ("FMNIST", "sea"), ("COIL", "sea"), ("MNIST", "hyperbolic"))

Exhibits = dict[str, Any]


def compute(profile: Profile, names: list[str]) -> Exhibits:
    """What can be made of the data sets `names`."""
    with warnings.catch_warnings(action="ignore", category=FewerPrototypesWarning):
        return {
            "format_version": FORMAT_VERSION,
            "profile": profile.name,
            "samples": profile.samples,
            "sizes": {name: _size(profile.source(name)) for name in names},
            "toys": [_cycle(), _blobs()],
            "grids": _grids(profile) if GRID_DATASET in names else [],
            "maps": [_map(profile, name, model) for name, model in _MAPS if name in names],
        }


def write(exhibits: Exhibits, path: Path) -> None:
    def rounded(array: np.ndarray) -> Any:
        digits = np.vectorize(lambda value: float(f"{value:.4g}"))
        return (digits(array) if array.dtype.kind == "f" else array).tolist()

    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, f"{json.dumps(exhibits, default=rounded, separators=(',', ':'))}\n".encode())


def read(path: Path) -> Exhibits:
    exhibits = json.loads(path.read_text())
    if exhibits.get("format_version") != FORMAT_VERSION:
        raise ValueError(f"{path} is not in format {FORMAT_VERSION}, the one that this code reads.")
    return exhibits


def _size(name: str) -> list[int]:
    dataset = data.load(name)
    return [len(dataset.y), dataset.n_features, len(dataset.class_names)]


def _cycle() -> dict[str, Any]:
    angles = np.linspace(0, 2 * np.pi, 20, endpoint=False)
    X = np.column_stack([np.cos(angles), np.sin(angles), 0.15 * np.sin(3 * angles)])
    X += np.random.default_rng(0).normal(scale=0.02, size=X.shape)
    return _toy(X, angles / (2 * np.pi), 10, 4, "sea", "gaussian")


def _blobs() -> dict[str, Any]:
    """Three groups of three blobs."""
    rng, blob = np.random.default_rng(0), np.arange(54) // 6
    X = 4 * np.eye(3)[blob // 3] + 1.8 * np.eye(3)[blob % 3] + rng.normal(scale=0.2, size=(54, 3))
    return _toy(X, (blob + blob // 3) / 12, 12, 12, "hyperbolic", "cauchy")


def _toy(
    X: np.ndarray, hues: np.ndarray, n: int, perplexity: int, model: str, kernel: str
) -> dict[str, Any]:
    """The fit of least loss among ten seeds."""
    recipe = partial(DistR.paper, n, model=model, kernel=kernel, perplexity=perplexity)
    fit = min((recipe(random_state=seed).fit(X) for seed in range(10)), key=lambda fit: fit.loss_)
    triplet = models.named_model(model, perplexity, dense=True, rare_groups=False)
    order = np.argsort(fit.medoids_)
    points = fit.geometry_.points(fit.embedding_[order])
    K = Criterion(models.with_kernel(triplet, kernel).kernel, triplet.loss).fixed_similarity(points)
    return {
        "X": X,
        "hues": hues,
        "n": n,
        "hyperbolic": fit.geometry_.hyperbolic,
        "Z": fit.embedding_[order],
        "T": fit.coupling_.toarray()[:, order],
        "C_X": as_structure(triplet.affinity(X)).dense().round(4),
        "C_Z": K.dense().round(4),
    }


def _grids(profile: Profile) -> list[np.ndarray]:
    """For each resolution r, the samples (r, r, classes) that each class sends to each point."""
    dataset = data.load(profile.source(GRID_DATASET), profile.samples)
    plane, members = PCA(2).fit_transform(dataset.X), np.eye(len(dataset.class_names))[dataset.y]
    couplings = (
        problems.project(dataset.X, problems.grid(plane, r)).coupling for r in _RESOLUTIONS
    )
    return [
        (len(plane) * T.T @ members).round(2).reshape(r, r, -1)
        for r, T in zip(_RESOLUTIONS, couplings, strict=True)
    ]


def _map(profile: Profile, name: str, model: str) -> dict[str, Any]:
    dataset = data.load(profile.source(name), profile.samples)
    perplexity = max(profile.perplexities[:2])
    n = min(len(dataset.class_names) + 40, profile.largest(name))
    fit = DistR.paper(n, model=model, perplexity=perplexity, dense=False, max_iter=ROUNDS)
    fit.set_params(random_state=0).fit(dataset.X)
    votes = fit.coupling_.T @ np.eye(len(dataset.class_names))[dataset.y]
    return {
        "dataset": name,
        "hyperbolic": fit.geometry_.hyperbolic,
        "Z": fit.embedding_,
        "weights": fit.weights_,
        "medoids": fit.medoids_,
        "classes": votes.argmax(axis=1),
    }
