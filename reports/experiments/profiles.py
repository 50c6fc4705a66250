"""Which runs a profile holds, and in what order."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from datasets import WIDE
from distr.models import PUBLISHED_NORMALIZATION
from reports.experiments.choices import ALL_MODELS, CHOICES
from reports.run import Run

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
CLUSTERINGS = ("spectral", "kmeans")
STEP = 20
SAME_SAMPLES = {"ZEISEL1": "ZEISEL2"}  # under other labels
STAND_IN = "stand-in for "

# The studies beside the main grid use the first perplexity, and these data sets.
TIMED = ("SNA1", "ZEISEL1", "MNIST")
BY_DIMENSION = ("COIL", "PBMC", "ZEISEL1")
OF_TABLE_2 = ("COIL", "MNIST", "FMNIST", "PBMC", "SNA1", "SNA2")
# The subset on which each choice is undone, with the first two perplexities and the first seed.
SMALLER = tuple(name for name in CLASSES if "MNIST" not in name)
SOME_STEPS = (0, 2, 5, 9)

Batch = list[Run]  # one seed of one study, on every data set that it covers
Stage = list[Batch]  # batches that share their affinities and bases, most urgent first


@dataclass(frozen=True)
class Profile:
    """With `samples` it is reduced. With `stand_ins`, made-up sets go by the paper's names."""

    name: str
    perplexities: Sequence[int]
    seeds: Sequence[int]
    steps: Sequence[int]  # n is the number of classes plus STEP times one of these
    dimensions: Sequence[int]
    samples: int = 0
    choices: Sequence[str] = tuple(CHOICES)
    stand_ins: bool = False

    def source(self, dataset: str) -> str:
        """The name under which `data.load` has the samples."""
        return STAND_IN * self.stand_ins + dataset

    def sourced(self, run: Run) -> Run:
        """The run as a worker gets it."""
        return replace(run, dataset=self.source(run.dataset))

    def stages(self) -> Iterator[Stage]:
        """Every run but the timed ones, so that stopping early leaves a balanced table."""
        for perplexity in self.perplexities:
            yield [self._main(seed, perplexity) for seed in self.seeds]
        for perplexity in self.perplexities[:2]:
            yield [self._choice(name, perplexity) for name in self.choices]
        yield [self._studies(seed) for seed in self.seeds]
        for perplexity in self.perplexities[:2]:
            yield [self._defaults(seed, perplexity) for seed in self.seeds[:3]]

    def timed_stages(self) -> Iterator[Stage]:
        """The runs behind the run-time figures. Each seed times the shared work anew."""
        for seed in self.seeds[:3]:
            runs = self._runs(TIMED, ALL_MODELS[:2], seed, self.perplexities[0], study="timing")
            timed = [run for run in runs if run.solver != "md"]
            yield [[*timed, *self._coot(TIMED, seed, study="timing")]]

    def warm_up(self, datasets: Iterable[str]) -> Batch:
        """A run of each timed method, on the first of `datasets` that is timed."""
        first = [name for name in TIMED if name in datasets][:1]
        (runs,) = next(self.timed_stages())
        return [run for run in runs if run.dataset in first and run.n < CLASSES[run.dataset] + 40]

    def _main(self, seed: int, perplexity: int) -> Batch:
        """As in the paper, only PCA and SEA have variants with k-means."""
        first = perplexity == self.perplexities[0]  # PCA and COOT have no perplexity
        return [
            *self._runs(CLASSES, ALL_MODELS[not first : 2], seed, perplexity, CLUSTERINGS),
            *self._runs(CLASSES, ALL_MODELS[2:], seed, perplexity),
            *self._coot(CLASSES if first else (), seed),
        ]

    def _choice(self, name: str, perplexity: int) -> Batch:
        choice = CHOICES[name]
        return [
            replace(run, **choice.run)
            for run in self._runs(CLASSES, choice.models, self.seeds[0], perplexity, study=name)
            if run.method in choice.methods and _step(run) in SOME_STEPS
            if run.dataset in SMALLER or run.model == "pca"
        ]

    def _studies(self, seed: int) -> Batch:
        def runs(study: str, datasets: Iterable[str], model: str) -> Batch:
            return list(self._runs(datasets, [model], seed, self.perplexities[0], study=study))

        recipes = [run for run in runs("normalization", CLASSES, "sea") if run.solver == "cg"]
        batch = [replace(run, normalization="mass") for run in recipes]
        for d in self.dimensions:
            batch += [replace(run, dimension=d) for run in runs("dimension", BY_DIMENSION, "pca")]
        if seed == self.seeds[0]:
            few = [run for run in recipes if _step(run) < 3]
            batch += [replace(run, study="smoothed", solver="md") for run in few]
        if seed in self.seeds[:2]:
            limited = self._coot(OF_TABLE_2, seed, study="limited")
            batch += [run for run in limited if _step(run) in SOME_STEPS]
        return batch

    def _defaults(self, seed: int, perplexity: int) -> Batch:
        own: dict[str, Any] = {"method": "default", "clustering": "none", "solver": "moves"}
        runs = self._runs(CLASSES, ALL_MODELS, seed, perplexity)
        return [replace(run, normalization="mass", **own) for run in runs if run.solver == "cg"]

    def _runs(
        self,
        datasets: Iterable[str],
        models: Sequence[str],
        seed: int,
        perplexity: int,
        clusterings: Sequence[str] = CLUSTERINGS[:1],
        study: str = "main",
    ) -> Iterator[Run]:
        methods = (("distr", "cg"), ("distr", "md"), ("cdr", "none"), ("drc", "none"))
        cells = product(models, self._sizes(datasets), clusterings, methods)
        for model, (dataset, n), clustering, (method, solver) in cells:
            yield Run(
                study=study,
                dataset=dataset,
                samples=self.samples,
                model=model,
                dimension=10 if model == "pca" else 2,
                perplexity=0 if model == "pca" else perplexity,
                method=method,
                clustering=clustering,
                solver=solver,
                normalization=PUBLISHED_NORMALIZATION.get(model, "none"),
                n=n,
                seed=seed,
            )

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


def _step(run: Run) -> int:
    return (run.n - CLASSES[run.dataset]) // STEP


def shard(run: Run, count: int) -> int:
    """Which of `count` shards has this run. Runs that share an affinity stay together."""
    samples = [*sorted({SAME_SAMPLES.get(name, name) for name in CLASSES}), *WIDE]
    turn = samples.index(SAME_SAMPLES.get(run.dataset, run.dataset))
    return (turn + (run.perplexity // 50 if run.perplexity else run.dimension // 2)) % count


PAPER = Profile("paper", (20, 100, 50, 150, 200, 250), range(5), range(10), range(12, 21, 2))
SMOKE = Profile(
    "smoke", (20,), range(1), (0, 1), (12, 20), samples=200, choices=("dense", "starts")
)
STAND_INS = replace(SMOKE, name="stand-ins", stand_ins=True)
PROFILES = {profile.name: profile for profile in (PAPER, SMOKE, STAND_INS)}
