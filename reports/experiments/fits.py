"""What a worker does: the pieces that runs share, and the fit of one run."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from distr import DistR, FewerPrototypesWarning, metrics, models
from distr.baselines import ClusterThenEmbed, COOTClustering, EmbedThenCluster
from distr.baselines.sequential import Key, Result, Sequential, Shared
from distr.estimator.base import Reducer
from distr.estimator.task import Task
from distr.geometries import EUCLIDEAN, Geometry
from distr.runtime.threads import threads
from distr.samples import as_samples
from reports.experiments import data
from reports.experiments.choices import CHOICES
from reports.experiments.run import Run

ROUNDS = 10  # of the paper's recipe, as in its authors' code

Outcome = dict[str, Any]


@dataclass
class Pieces(Shared):
    """Shared work, with the processor time that each kind of it took."""

    seconds: dict[str, float] = field(default_factory=dict)

    def once(self, key: Key, compute: Callable[[], Result]) -> Result:
        if key not in self.results:
            start = time.thread_time()
            self.results[key] = compute()
            self.seconds[key[0]] = time.thread_time() - start
        return self.results[key]

    def copy(self, *without: str) -> "Pieces":
        """A copy to add to, since other tasks read the original, `without` some kinds of work."""
        results = {key: value for key, value in self.results.items() if key[0] not in without}
        seconds = {kind: value for kind, value in self.seconds.items() if kind not in without}
        return Pieces(self.largest, results, seconds)

    def the(self, kind: str) -> Any:
        (found,) = (value for key, value in self.results.items() if key[0] == kind)
        return found


def affinity(run: Run, largest: int) -> Pieces:
    """C_X. A partition in one part does little but compute what a larger one would share."""
    run = replace(run, n=1, clustering="kmeans")
    return _sequential(_Partition, run, Pieces(largest)).copy("partition", "features")


def basis(run: Run, pieces: Pieces) -> Pieces:
    """Add the spectral basis of C_X."""
    run = replace(run, n=1, clustering="spectral")
    return _sequential(_Partition, run, pieces).copy("partition")


def layout(run: Run, pieces: Pieces) -> Pieces:
    """Add the embedding of all samples, and its spectral basis."""
    return _sequential(EmbedThenCluster, replace(run, n=1, clustering="spectral"), pieces)


def partition(run: Run, pieces: Pieces) -> Pieces:
    """Add the partition that C→DR embeds, and from which DistR starts."""
    return _sequential(_Partition, run, pieces)


def cluster_then_embed(run: Run, pieces: Pieces) -> Outcome:
    return _baseline(ClusterThenEmbed, run, pieces)


def embed_then_cluster(run: Run, pieces: Pieces) -> Outcome:
    return _baseline(EmbedThenCluster, run, pieces.copy("basis" * (run.clustering == "kmeans")))


def recipe(run: Run, pieces: Pieces) -> Outcome:
    """The paper's DistR."""
    own = {"solver": run.solver, "init": pieces.the("partition"), "max_iter": ROUNDS}
    if run.study == "smoothed":
        own["smoothing"] = DistR.smoothing
    estimator = DistR.paper(run.n, run.dimension, **(own | _settings(run)))
    return _fitted(run, estimator, pieces.copy())


def default_affinity(run: Run) -> Pieces:
    """C_X as the default builds it, which lets a rare group keep to itself."""
    build, pieces = models.named_model(run.model, run.perplexity or None).affinity, Pieces()
    with threads(1):
        samples = as_samples(data.load(run.dataset, run.samples).X)
        pieces.once(("affinity", None), lambda: build(samples))
    return pieces


def default(run: Run, pieces: Pieces) -> Outcome:
    C = pieces.the("affinity")
    model = models.named_model(run.model)._replace(affinity=lambda _: C)
    estimator = DistR(run.n, run.dimension, model=model, normalization=run.normalization)
    return _fitted(run, estimator, Pieces(seconds=dict(pieces.seconds)))


def coot(run: Run) -> Outcome:
    return _fitted(run, COOTClustering(run.n, run.dimension, n_init=run.n_init), Pieces())


def limited_coot(run: Run) -> Outcome:
    """COOT as the authors call it: from noise, with each transport cut off at POT's default.

    A sample that the transport never reached falls to the first prototype. `loss` holds the share
    of such samples.
    """
    from ot.coot import co_optimal_transport

    X, couplings = data.load(run.dataset, run.samples).X, None
    Z = np.random.default_rng(run.seed).normal(size=(run.n, run.dimension))
    with warnings.catch_warnings(action="ignore"), threads(1):
        for _ in range(ROUNDS):
            T, S = co_optimal_transport(X, Z, warmstart=couplings)
            masses = np.outer(T.sum(axis=0), S.sum(axis=0))
            Z = np.divide(T.T @ X @ S, masses, out=Z, where=masses > 0)
            duals = [tuple(map(np.zeros, A.shape)) for A in (T, S)]
            keys = ("pi_sample", "pi_feature", "duals_sample", "duals_feature")
            couplings = dict(zip(keys, (T, S, *duals), strict=True))
    return _scores(run, T.argmax(axis=1), Z, EUCLIDEAN) | {"loss": np.mean(T.sum(axis=1) == 0)}


class _Partition(ClusterThenEmbed):
    """Stops after the clustering."""

    def _solve(self, task: Task) -> NoReturn:
        self._cluster(task, vars(self)["_shared"])
        raise StopIteration


def _settings(run: Run) -> dict[str, Any]:
    return {
        "model": run.model,
        "perplexity": run.perplexity or None,
        "normalization": run.normalization,
        "kernel": DistR.paper(model=run.model).kernel,
        "dense": run.dense,
        "rare_groups": False,
        **(CHOICES[run.study].fit if run.study in CHOICES else {}),
    }


def _estimator(method: type[Sequential], run: Run) -> Sequential:
    own: dict[str, Any] = {"clustering": run.clustering, "n_init": run.n_init, "engine": "sampled"}
    return method(run.n, run.dimension, n_jobs=1, random_state=run.seed, **(own | _settings(run)))


def _sequential(method: type[Sequential], run: Run, pieces: Pieces) -> Pieces:
    """`pieces`, and what a fit adds to them."""
    pieces = _for(run, pieces)
    with _quietly(), suppress(StopIteration):
        pieces.fit(_estimator(method, run), data.load(run.dataset, run.samples).X)
    return pieces


def _baseline(method: type[Sequential], run: Run, pieces: Pieces) -> Outcome:
    return _fitted(run, _estimator(method, run), _for(run, pieces))


def _for(run: Run, pieces: Pieces) -> Pieces:
    """A copy. In the study "rank", its spectral bases end at the rank of their matrix."""
    pieces = pieces.copy()
    for key, found in pieces.results.items():
        if run.study == "rank" and key[0] == "basis":
            rank = run.dimension if run.method == "drc" else data.load(run.dataset).X.shape[1]
            pieces.results[key] = found[:, : rank + 1]
    return pieces


def _fitted(run: Run, fit: Reducer, pieces: Pieces) -> Outcome:
    X, shared = data.load(run.dataset, run.samples).X, dict(pieces.seconds)
    start = time.thread_time()
    with _quietly():
        pieces.fit(fit.set_params(n_jobs=1, random_state=run.seed), X)
    return {
        "fit_s": time.thread_time() - start + shared.get("partition", 0),
        **{f"{kind}_s": shared.get(kind, 0) for kind in ("affinity", "basis", "layout")},
        **_scores(run, fit.labels_, fit.embedding_, fit.geometry_),
        "loss": fit.loss_,
        "rounds": fit.n_iter_,
        "converged": fit.converged_,
    }


@contextmanager
def _quietly() -> Iterator[None]:
    """The row itself tells how many prototypes are in use, and whether the fit converged."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", FewerPrototypesWarning)
        yield


def _scores(run: Run, labels: np.ndarray, Z: np.ndarray, geometry: Geometry) -> Outcome:
    dataset = data.load(run.dataset, run.samples)
    y, m = dataset.y, np.count_nonzero(np.bincount(labels))
    with threads(1):
        scores = metrics.scores(y, labels, Z, run.seed, geometry=geometry)
        local = metrics.local_score(dataset.X, labels, Z, geometry=geometry)
        overall = metrics.global_score(dataset.X, labels, Z, geometry=geometry)
    return {
        "in_use": m,
        "local": local,
        "global": overall,
        "homogeneity": scores["homogeneity"],
        "silhouette": scores["silhouette"],
        "nmi": scores["kmeans_nmi"],
        # The authors' function indexes the samples with the indices of the prototypes in use.
        "homogeneity_first": metrics.homogeneity(y[:m], labels[:m]),
    }
