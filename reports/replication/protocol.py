"""The runs and the margins that docs/reproduction-protocol.md lays down. They do not change."""

from itertools import product
from typing import NamedTuple

from distr.models import PUBLISHED_NORMALIZATION
from reports.experiments.choices import ALL_MODELS
from reports.experiments.profiles import CLUSTERINGS
from reports.run import Run

SAMPLES = 1500
BEYOND_CLASSES = (20, 40, 100)  # n is the number of classes plus one of these
SEEDS = (0, 1, 2)

# The method and the solver of each arm. From a hard start, mirror descent takes no step in T.
ARMS = {
    "joint": ("distr", "cg"),
    "frozen": ("distr", "md"),
    "cdr": ("cdr", "none"),
    "drc": ("drc", "none"),
}

# A point is the tie of the paper's grid. The silhouette and the global score span twice the range.
MARGINS = {
    "trade_off": 1,
    "homogeneity": 1,
    "silhouette": 2,
    "nmi": 1,
    "local": 1,
    "prototype_global": 2,
}


class Setting(NamedTuple):
    perplexity: int
    clustering: str


def setting(model: str, arm: str) -> Setting:
    """The setting with the best mean trade-off on the paper's sets."""
    if model == "pca":
        return Setting(0, "kmeans")
    if arm == "drc":
        return Setting(100 if model in ("umap", "hyperbolic") else 20, "kmeans")
    return Setting(100 if model == "umap" and arm != "cdr" else 20, "spectral")


def runs(dataset: str, classes: int, seed: int) -> list[Run]:
    """Every arm with both of its candidates, on each model and n."""
    cells = product(ALL_MODELS, ARMS.items(), CLUSTERINGS, BEYOND_CLASSES)
    return [
        Run(
            study="diagonal" if (model, method) == ("umap", "distr") else "main",
            dataset=dataset,
            samples=SAMPLES,
            model=model,
            dimension=10 if model == "pca" else 2,
            perplexity=setting(model, arm).perplexity,
            method=method,
            clustering=clustering,
            solver=solver,
            normalization=PUBLISHED_NORMALIZATION.get(model, "none"),
            n=classes + beyond,
            seed=seed,
        )
        for model, (arm, (method, solver)), clustering, beyond in cells
    ]
