"""What the paper reads from its first two figures."""

import warnings

import numpy as np
from scipy.spatial import KDTree, procrustes
from sklearn.decomposition import PCA

from distr import DistR, FewerPrototypesWarning, problems
from verification import paper_data
from verification.claim import Claim, Verdict

count = Claim(
    "nine-of-twelve",
    "DistR finds the number of clusters",
    "Section 1, Figure 1",
    Verdict.REPRODUCES,
    """Offered 12 prototypes for a toy of 9 clusters, DistR uses exactly 9, one for each.""",
    reading="""The paper gives neither its points nor their perplexity. We draw three groups of
    three blobs, and take 20, the least perplexity of its experiments.""",
    derivation="""The number depends on the perplexity, as the runs show. The toy therefore does
    not establish that DistR estimates the number of clusters in general.""",
)
grids = Claim(
    "grids-recover-pca",
    "Projections on grids recover PCA",
    "Section 4.1, Figure 2",
    Verdict.REPRODUCES,
    """With inner products, the srGW projection of the SNARE-seq data on a regular grid is a
    coarse copy of their PCA.""",
    reading="""We take SNA2. A projection counts as a copy if, after a rotation and a scaling, it
    explains 95% as much of the PCA map's variance as rounding that map to the grid does.""",
    derivation="""The library starts from the rounded PCA map itself, which favours the claim. So
    we add three random starts, judge the least loss of the four, and show the best random one
    beside it.""",
)


@count.observed
def blobs_in_the_disc() -> dict[str, bool]:
    """The paper's recipe for the hyperbolic model, on 54 points."""
    blob, noise = np.arange(54) // 6, np.random.default_rng(0).normal(scale=0.2, size=(54, 3))
    X = 4 * np.eye(3)[blob // 3] + 1.8 * np.eye(3)[blob % 3] + noise

    def labels(perplexity: int, seed: int) -> np.ndarray:
        fit = DistR.paper(12, model="hyperbolic", perplexity=perplexity, n_jobs=1)
        with warnings.catch_warnings(action="ignore", category=FewerPrototypesWarning):
            return fit.set_params(random_state=seed).fit(X).labels_

    runs = {}
    for seed in range(3):
        found, narrower = labels(20, seed), labels(12, seed)
        sizes = f"{len(set(found))} prototypes ({len(set(narrower))} at perplexity 12)"
        runs[f"seed {seed}, with {sizes}"] = np.array_equal(
            found[:, None] == found, blob[:, None] == blob
        )
    return runs


@grids.observed
def explained_variance() -> dict[str, bool]:
    """Conditional gradient, with each sample at the mean of the grid points that receive it."""
    X = paper_data.load("SNA2").X
    plane, rng, runs = PCA(2).fit_transform(X), np.random.default_rng(0), {}

    def explained(points: np.ndarray) -> float:
        return 1 - procrustes(plane, points)[2] if np.ptp(points, axis=0).any() else 0

    for side in (4, 8, 12, 20):
        grid = problems.grid(plane, side)
        starts = rng.integers(len(grid), size=(3, len(X)))
        tries = [problems.project(X, grid, init=start) for start in starts]
        random = min(tries, key=lambda found: found.loss)
        best = min(random, problems.project(X, grid), key=lambda found: found.loss)
        share, unaided = (explained(len(X) * found.coupling @ grid) for found in (best, random))
        rounded = explained(grid[KDTree(grid).query(plane)[1]])
        shares = f"{share:.1%} (rounding {rounded:.1%}, random starts {unaided:.1%})"
        runs[f"{side} x {side} points, which explain {shares}"] = share >= 0.95 * rounded
    return runs


CLAIMS = [count, grids]
