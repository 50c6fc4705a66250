"""What the paper reports having seen, looked for on its three smallest data sets."""

import warnings
from itertools import product

from distr import DistR, FewerPrototypesWarning
from distr.affinities import SymmetricEntropic
from verification import paper_data, require
from verification.claim import Claim, Verdict
from verification.claims.library.bridge import dense
from verification.oracles.spectral import least_centred_eigenvalue

cpd = Claim(
    "sea-is-cpd",
    "SEA was CPD in the experiments",
    "After Theorem 3.2",
    Verdict.REPRODUCES,
    """On the paper's data, at its perplexities, the symmetric entropic affinity is CPD.""",
    derivation="""We try the three smallest of its eight data sets. For points in general, see
    every-sea-is-cpd.""",
)
hard = Claim(
    "couplings-are-hard",
    "The couplings found were membership matrices",
    "Section 4.2",
    Verdict.IN_PART,
    """On the paper's data DistR returns a membership matrix, whatever $C_Z$ is.""",
    reading="""A sample counts as assigned if one prototype holds 99% of it.""",
    derivation="""Only conditional gradient puts this to the test, since mirror descent keeps a
    hard start, by frozen-start. Each fit runs until it converges, since one that is cut short can
    leave a sample on its way between two prototypes. For problems in general, see
    optimal-couplings-are-hard.""",
)


@cpd.observed
def centred_spectrum() -> dict[str, bool]:
    """At the least and the greatest of the paper's perplexities, no eigenvalue of the centred SEA
    is below -1e-12."""
    runs = {}
    for data, perplexity in product(map(paper_data.load, paper_data.SMALLEST), (20, 250)):
        affinity = SymmetricEntropic(perplexity, dense=True, tol=1e-8, max_sweeps=1000)
        least = least_centred_eigenvalue(dense(affinity(data.X)))
        runs[f"{data.name} at perplexity {perplexity}"] = least > -1e-12
    return runs


@hard.observed
def conditional_gradient_splits_no_sample() -> dict[str, bool]:
    """The paper's recipe for each of its five models, with 20 prototypes more than classes, at
    perplexity 20 and seed 0."""
    runs = {}
    for data, model in product(
        map(paper_data.load, paper_data.SMALLEST), ("pca", "sea", "tsne", "umap", "hyperbolic")
    ):
        n, d = len(data.class_names) + 20, 10 if model == "pca" else 2
        fit = DistR.paper(n, d, model=model, perplexity=20, max_iter=300, n_jobs=1, random_state=0)
        with warnings.catch_warnings(action="ignore", category=FewerPrototypesWarning):
            T = fit.fit(data.X).coupling_.toarray()
        require.that(fit.converged_, f"{model} converges on {data.name}")
        split = int((T.max(axis=1) < 0.99 * T.sum(axis=1)).sum())
        runs[f"{model} on {data.name}, with {split} of {len(T)} samples split"] = not split
    return runs


CLAIMS = [cpd, hard]
