"""What a worker does: the pieces that runs share, and the fit of one run."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from distr import DistR, FewerPrototypesWarning, models
from distr.baselines import ClusterThenEmbed, COOTClustering, EmbedThenCluster
from distr.baselines.sequential import Key, Result, Sequential, Shared
from distr.comparison.scoring import scored
from distr.estimator.base import Reducer
from distr.fitting.posing import Posed, pose
from distr.fitting.rows import extended
from distr.fitting.whole import solved
from distr.geometries import EUCLIDEAN, Geometry
from distr.recipes.choice import choose_recipe
from distr.recipes.recipe import Recipe
from distr.runtime.threads import threads
from distr.samples import as_samples
from reports.experiments import data
from reports.experiments.choices import CHOICES
from reports.run import Run
from reports.store import LABEL_FREE

ROUNDS = 10  # of the paper's recipe, as in its authors' code

Outcome = dict[str, Any]
Baseline = TypeVar("Baseline", bound=Sequential)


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

    def posed(self, estimator: Reducer) -> Posed:
        return self.the("affinity").under(estimator)


def affinity(run: Run, largest: int) -> Pieces:
    """The problem that the runs of one C_X share."""
    estimator, X = _estimator(ClusterThenEmbed, replace(run, n=1, clustering="kmeans")), _rows(run)
    pieces = Pieces(largest)
    with _quietly(estimator):
        pieces.once(("affinity", None), lambda: pose(estimator, X))
    return pieces


def basis(run: Run, pieces: Pieces) -> Pieces:
    """Add the spectral basis of C_X. A partition in one part does little else."""
    return partition(replace(run, n=1, clustering="spectral"), pieces).copy("partition")


def layout(run: Run, pieces: Pieces) -> Pieces:
    """Add the embedding of all samples, and its spectral basis."""
    estimator = _estimator(EmbedThenCluster, replace(run, n=1, clustering="spectral"))
    pieces = _for(run, pieces)
    with _quietly(estimator):
        estimator._solve(pieces.posed(estimator), pieces)
    return pieces


def partition(run: Run, pieces: Pieces) -> Pieces:
    """Add the partition that C→DR embeds, and from which DistR starts."""
    estimator, pieces = _estimator(ClusterThenEmbed, run), _for(run, pieces)
    with _quietly(estimator):
        estimator._cluster(pieces.posed(estimator).problem, pieces, estimator._generator())
    return pieces


def cluster_then_embed(run: Run, pieces: Pieces) -> Outcome:
    return _baseline(ClusterThenEmbed, run, pieces)


def embed_then_cluster(run: Run, pieces: Pieces) -> Outcome:
    return _baseline(EmbedThenCluster, run, pieces.copy("basis" * (run.clustering == "kmeans")))


def recipe(run: Run, pieces: Pieces) -> Outcome:
    """The paper's DistR."""
    own = {"solver": run.solver, "init": pieces.the("partition"), "max_iter": ROUNDS}
    if run.study == "smoothed":
        own["smoothing"] = DistR.smoothing
    fit = DistR.paper(run.n, run.dimension, **(own | _settings(run)))
    return _fitted(
        run, fit, lambda: fit._publish(solved(fit, pieces.posed(fit), fit._generator())), pieces
    )


def default_affinity(run: Run) -> Pieces:
    """C_X as the default builds it, which lets a rare group keep to itself."""
    build, pieces = models.named_model(run.model, run.perplexity or None).affinity, Pieces()
    with threads(1):
        samples = as_samples(_rows(run))
        pieces.once(("affinity", None), lambda: build(samples))
    return pieces


def default(run: Run, pieces: Pieces) -> Outcome:
    C = pieces.the("affinity")
    model = models.named_model(run.model)._replace(affinity=lambda _: C)
    fit = DistR(run.n, run.dimension, model=model, normalization=run.normalization)
    return _fitted(run, fit, lambda: fit.fit(_rows(run)), pieces)


def changed_default(run: Run, change: Callable[[Recipe], Recipe]) -> Outcome:
    """The default model, with a `change` to the recipe that it would use."""
    fit = DistR(run.n, run.dimension)

    def work() -> None:
        options, rng = fit._options(), fit._generator()
        posed = pose(fit, _rows(run), options=options, rng=rng)
        solution = change(choose_recipe(options, posed.problem)).solve(posed.problem, rng)
        fit._publish(extended(posed, solution))

    return _fitted(run, fit, work, Pieces())


def coot(run: Run) -> Outcome:
    fit = COOTClustering(run.n, run.dimension, n_init=run.n_init)
    return _fitted(run, fit, lambda: fit.fit(_rows(run)), Pieces())


def limited_coot(run: Run) -> Outcome:
    """COOT as the authors call it: from noise, with each transport cut off at POT's default.

    A sample that the transport never reached falls to the first prototype. `loss` holds the share
    of such samples.
    """
    from ot.coot import co_optimal_transport

    X, couplings = _rows(run), None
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


def _rows(run: Run) -> np.ndarray:
    return data.load(run.dataset, run.samples).X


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


def _estimator(method: type[Baseline], run: Run) -> Baseline:
    own: dict[str, Any] = {"clustering": run.clustering, "n_init": run.n_init, "engine": "sampled"}
    return method(run.n, run.dimension, n_jobs=1, random_state=run.seed, **(own | _settings(run)))


def _baseline(method: type[Sequential], run: Run, pieces: Pieces) -> Outcome:
    fit, pieces = _estimator(method, run), _for(run, pieces)
    return _fitted(run, fit, lambda: fit._publish(fit._solve(pieces.posed(fit), pieces)), pieces)


def _for(run: Run, pieces: Pieces) -> Pieces:
    """A copy. In the study "rank", its spectral bases end at the rank of their matrix."""
    pieces = pieces.copy()
    for key, found in pieces.results.items():
        if run.study == "rank" and key[0] == "basis":
            rank = run.dimension if run.method == "drc" else data.load(run.dataset).X.shape[1]
            pieces.results[key] = found[:, : rank + 1]
    return pieces


def _fitted(run: Run, fit: Reducer, work: Callable[[], object], pieces: Pieces) -> Outcome:
    """Time and score the `work` that fits the estimator."""
    _rows(run)  # loaded before the clock starts
    shared, start = dict(pieces.seconds), time.thread_time()
    with _quietly(fit.set_params(n_jobs=1, random_state=run.seed)):
        work()
    return {
        "fit_s": time.thread_time() - start + shared.get("partition", 0),
        **{f"{kind}_s": shared.get(kind, 0) for kind in ("affinity", "basis", "layout")},
        **_scores(run, fit.labels_, fit.embedding_, fit.geometry_),
        "loss": fit.loss_,
        "rounds": fit.n_iter_,
        "converged": fit.converged_,
    }


@contextmanager
def _quietly(estimator: Reducer) -> Iterator[None]:
    """The row itself tells how many prototypes are in use, and whether the fit converged."""
    with warnings.catch_warnings(), estimator._running():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", FewerPrototypesWarning)
        yield


def _scores(run: Run, labels: np.ndarray, Z: np.ndarray, geometry: Geometry) -> Outcome:
    dataset = data.load(run.dataset, run.samples)
    X, y, m = dataset.X, dataset.y, np.count_nonzero(np.bincount(labels))
    with threads(1):
        scores = scored(X, y, labels, Z, geometry, run.seed, wanted=LABEL_FREE)
    # The authors' function indexes the samples with the indices of the prototypes in use.
    first = scored(None, y[:m], labels[:m], None)["homogeneity"]
    return scores | {"nmi": scores["kmeans_nmi"], "in_use": m, "homogeneity_first": first}
