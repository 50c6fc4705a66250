"""One run: the settings that determine a row of the results."""

from dataclasses import dataclass, fields


@dataclass(frozen=True, kw_only=True)
class Run:
    """A setting that does not apply is 0 or "none".

    Attributes:
        study: What the run is for. Only "main" competes in the paper's comparisons. A name
            in `choices` changes the fit as it says there.
        samples: The size of a seeded subsample; 0 is the whole data set.
        method: "distr" (the paper's recipe), "default" (this project's), "drc", "cdr" or "coot".
        clustering: "spectral" or "kmeans": a baseline's clustering, or the recipe's start.
        solver: "cg", "md" or "moves". Mirror descent is unsmoothed but in the study "smoothed".
            Older results have "md1" and "md2": smoothed, at two values of epsilon.
        dense: Whether an entropic affinity covers all pairs, or 3 x perplexity neighbours.
        n_init: The starts of k-means or of COOT.
    """

    study: str = "main"
    dataset: str
    samples: int = 0
    model: str
    dimension: int
    perplexity: int = 0
    method: str
    clustering: str = "none"
    solver: str = "none"
    normalization: str = "none"
    dense: bool = False
    n_init: int = 1
    n: int
    seed: int

    @property
    def case(self) -> str:
        """What `--only` chooses by. The paper's own methods have many runs of one such name."""
        return f"{self.method}/{self.dataset}/n{self.n}/seed{self.seed}"


SETTINGS = tuple(field.name for field in fields(Run))
