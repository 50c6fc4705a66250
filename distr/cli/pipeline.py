"""From samples to a folder of results, telling the user of each step."""

from __future__ import annotations

import io
import platform
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import distr
from distr.cli.settings import in_flags
from distr.io import folder, results
from distr.io.samples import Samples

if TYPE_CHECKING:
    from distr.estimator import DistR

FILES = ("assignments.csv", "prototypes.csv", "map.png")
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba", "torch")


def run(source: str, samples: Samples, estimator: DistR, pca: int, output: Path) -> None:
    n_samples, n_features = samples.X.shape
    print(f"Read {n_samples:,} samples by {n_features:,} features from {source}.")
    for note in samples.notes:
        print(f"  {note}")

    X = samples.X
    if 0 < pca < n_features and n_samples > 1:
        X = _principal_components(X, min(pca, n_samples))
        print(f"Projected on {X.shape[1]} principal components (reduce --pca changes this).")

    try:
        fit = estimator.fit(X)
    except (ValueError, MemoryError) as error:
        raise ValueError(in_flags(str(error))) from error
    n = len(fit.weights_)
    asked = f" of the {fit.n_prototypes} asked for" if n < (fit.n_prototypes or 0) else ""
    print(f"Prototypes in use: {n}{asked}. Rounds: {fit.n_iter_}. Loss: {fit.loss_:.6g}.")
    scores = _scores(fit, samples.labels)
    if scores:
        print("Scores:", ", ".join(f"{name} {value:.3f}" for name, value in scores.items()))

    summary = {
        "input": {
            "source": source,
            "n_samples": n_samples,
            "n_features": n_features,
            "pca_components": None if X is samples.X else X.shape[1],
            "notes": samples.notes,
        },
        "settings": {name: value for name, value in fit.get_params().items() if name != "verbose"},
        "versions": {
            "distr": distr.__version__,
            "python": platform.python_version(),
            **{name: version(name) for name in _LIBRARIES},
        },
        "n_prototypes": n,
        "loss": float(fit.loss_),
        "n_iter": int(fit.n_iter_),
        "converged": bool(fit.converged_),
        "scores": scores,
    }
    contents = (
        results.assignments(fit, samples.names),
        results.prototypes(fit, samples.names),
        _map(fit, samples),
    )
    folder.publish(output, dict(zip(FILES, contents, strict=True)), summary)
    print(f"Wrote {', '.join(FILES)} and {folder.SUMMARY} to {output}.")


def _principal_components(X: np.ndarray, n_components: int) -> np.ndarray:
    from sklearn.decomposition import PCA
    from threadpoolctl import threadpool_limits

    centred = X - X.mean(axis=0)  # the covariance solver loses digits on data far from zero
    if not centred.any():
        return centred[:, :n_components]
    if X.shape[1] <= min(len(X), 1000):
        solver = "covariance_eigh"
    else:
        solver = "arpack" if min(X.shape) > 10 * n_components else "full"
    pca = PCA(n_components, svd_solver=solver, copy=False, random_state=0)
    with threadpool_limits(1):  # threads change the last digits, and with them the local minimum
        return pca.fit_transform(centred)


def _scores(fit: DistR, y: np.ndarray | None) -> dict[str, float] | None:
    if y is None:
        return None
    from distr import metrics

    scores = metrics.scores(y, fit.labels_, fit.embedding_, geometry=fit.geometry_, random_state=0)
    return {name: float(value) for name, value in scores.items()}


def _map(fit: DistR, samples: Samples) -> bytes:
    from matplotlib.figure import Figure

    from distr import plots

    figure = Figure(figsize=(8, 6.5), layout="constrained")
    ax = figure.subplots()
    if samples.images is not None:
        plots.medoids(fit, samples.images, samples.labels, ax=ax)
    elif fit.geometry_.hyperbolic:
        plots.poincare(fit, samples.labels, ax=ax)
    else:
        plots.prototypes(fit, samples.labels, ax=ax)
    n, d = fit.embedding_.shape
    view = f"; first 2 of {d} dimensions" if d > 2 else ""
    ax.set_title(f"{len(samples.X):,} samples as {n:,} prototypes; area shows weight{view}")
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=150, bbox_inches="tight")
    return png.getvalue()
