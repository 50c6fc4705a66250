"""Which runs a profile holds, and in what order."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from distr.models import PUBLISHED_NORMALIZATION
from reports.experiments.run import Run

# The first n of a data set is its number of classes; a test ties these to the data.
CLASSES = {
    "COIL": 20,
    "MNIST": 10,
    "FMNIST": 10,
    "PBMC": 8,
    "SNA1": 4,
    "SNA2": 4,
    "ZEISEL1": 7,
    "ZEISEL2": 48,
}
MODELS = ("pca", "sea", "tsne", "umap", "hyperbolic")
CLUSTERINGS = ("spectral", "kmeans")
STEP = 20
SAME_SAMPLES = {"ZEISEL1": "ZEISEL2"}  # under other labels

# The studies beside the main grid use the first perplexity, and these data sets.
TIMED = ("SNA1", "ZEISEL1", "MNIST")
BY_DIMENSION = ("COIL", "PBMC", "ZEISEL1")
BY_DEPARTURE = ("COIL", "PBMC")

Batch = list[Run]  # one seed of one study, on every data set that it covers
Stage = list[Batch]  # batches that share their affinities and bases, most urgent first


@dataclass(frozen=True)
class Profile:
    """The first two perplexities and the first three seeds are the core, which runs first."""

    name: str
    perplexities: Sequence[int]
    seeds: Sequence[int]
    steps: Sequence[int]  # n is the number of classes plus STEP times one of these
    dimensions: Sequence[int]
    samples: int = 0
    whole: bool = True  # whether to go on past the core and the studies

    def stages(self) -> Iterator[Stage]:
        """Every run but the timed ones, so that stopping early leaves a balanced table."""
        core, seeds = self.perplexities[:2], self.seeds[:3]
        yield [self._main(seed, perplexity) for seed, perplexity in product(seeds, core)]
        yield [self._studies(seed) for seed in seeds]
        mirrored = MODELS if self.whole else MODELS[:1]
        yield [self._mirror(self.seeds[0], core[0], [model]) for model in mirrored]
        if not self.whole:
            return
        for perplexity in self.perplexities:
            yield [self._main(seed, perplexity) for seed in self.seeds]
        yield [self._studies(seed) for seed in self.seeds]
        for perplexity in self.perplexities:
            yield [self._mirror(seed, perplexity, MODELS, CLUSTERINGS) for seed in self.seeds]

    def timed_stages(self) -> Iterator[Stage]:
        """The runs behind the run-time figures. Each seed times the shared work anew."""
        for seed in self.seeds:
            runs = self._runs(TIMED, MODELS[:2], seed, self.perplexities[0], study="timing")
            yield [[*runs, *self._coot(TIMED, seed, study="timing")]]

    def warm_up(self, datasets: Iterable[str]) -> Batch:
        """A run of each timed method, on the first of `datasets` that is timed."""
        first = [name for name in TIMED if name in datasets][:1]
        (runs,) = next(self.timed_stages())
        return [run for run in runs if run.dataset in first and run.n < CLASSES[run.dataset] + 40]

    def _main(self, seed: int, perplexity: int) -> Batch:
        first = perplexity == self.perplexities[0]  # PCA and COOT have no perplexity
        runs = self._runs(CLASSES, MODELS if first else MODELS[1:], seed, perplexity, CLUSTERINGS)
        return [*runs, *self._coot(CLASSES if first else (), seed)]

    def _mirror(
        self,
        seed: int,
        perplexity: int,
        models: Sequence[str],
        clusterings: Sequence[str] = CLUSTERINGS[:1],
    ) -> Batch:
        runs = self._runs(CLASSES, models, seed, perplexity, clusterings)
        recipes = [run for run in runs if run.method == "distr"]
        return [replace(run, solver=solver) for run in recipes for solver in ("md1", "md2")]

    def _studies(self, seed: int) -> Batch:
        def runs(study: str, datasets: Iterable[str], model: str, **changes: Any) -> Batch:
            found = self._runs(datasets, [model], seed, self.perplexities[0])
            return [replace(run, study=study, **changes) for run in found]

        swapped = {"distr": "mass", "default": "scalar"}
        batch = [
            replace(run, normalization=swapped[run.method])
            for run in runs("normalization", CLASSES, "sea")
            if run.method in swapped
        ]
        for d in self.dimensions:
            batch += runs("dimension", BY_DIMENSION, "pca", dimension=d)
        departures = [
            *runs("dense", BY_DEPARTURE, "sea", dense=True),
            *runs("starts", BY_DEPARTURE, "sea", n_init=10),
            *self._coot(BY_DEPARTURE, seed, study="starts", n_init=10),
        ]
        return batch + [run for run in departures if run.method != "default"]

    def _runs(
        self,
        datasets: Iterable[str],
        models: Sequence[str],
        seed: int,
        perplexity: int,
        clusterings: Sequence[str] = CLUSTERINGS[:1],
        study: str = "main",
    ) -> Iterator[Run]:
        for model, (dataset, n) in product(models, self._sizes(datasets)):
            default = Run(
                study=study,
                dataset=dataset,
                samples=self.samples,
                model=model,
                dimension=10 if model == "pca" else 2,
                perplexity=0 if model == "pca" else perplexity,
                method="default",
                solver="moves",
                normalization="mass",
                n=n,
                seed=seed,
            )
            yield default
            published = replace(default, normalization=PUBLISHED_NORMALIZATION.get(model, "none"))
            for method, clustering in product(("distr", "cdr", "drc"), clusterings):
                solver = "cg" if method == "distr" else "none"
                yield replace(published, method=method, clustering=clustering, solver=solver)

    def _coot(self, datasets: Iterable[str], seed: int, **changes: Any) -> Iterator[Run]:
        fixed = {
            "samples": self.samples,
            "model": "none",
            "method": "coot",
            "seed": seed,
            **changes,
        }
        for (dataset, n), d in product(self._sizes(datasets), (2, 10)):
            yield Run(dataset=dataset, dimension=d, n=n, **fixed)

    def _sizes(self, datasets: Iterable[str]) -> list[tuple[str, int]]:
        return [(name, CLASSES[name] + STEP * step) for name in datasets for step in self.steps]

    def largest(self, dataset: str) -> int:
        """The greatest n on a data set's samples."""
        return CLASSES[SAME_SAMPLES.get(dataset, dataset)] + STEP * max(self.steps)


PAPER = Profile("paper", (20, 100, 50, 150, 200, 250), range(5), range(10), range(12, 21, 2))
SMOKE = Profile("smoke", (20,), range(1), (0, 1), (12, 20), samples=200, whole=False)
PROFILES = {profile.name: profile for profile in (PAPER, SMOKE)}
