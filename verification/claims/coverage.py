"""Whether the affinities that this project runs meet the hypothesis of Theorem 3.2 (ii)."""

import numpy as np

from distr import affinities, models
from distr.affinities.custom import as_affinity
from verification import paper_data
from verification.claim import Claim, Verdict
from verification.oracles.spectral import centred_spectrum

truncated = Claim(
    "truncated-sea-is-cpd",
    "The truncated SEA is CPD too",
    "Ours, on the affinity of our grid",
    Verdict.IN_PART,
    """On the paper's data the SEA stays CPD when each sample keeps only its nearest 3 times
    perplexity neighbours.""",
    derivation="""Where it does not, no theorem covers those runs of the grid. For the dense SEA of
    the same data, see sea-is-cpd.""",
)
default = Claim(
    "default-is-cpd",
    "The default's affinity is CPD",
    "Ours, on distr.DistR",
    Verdict.NOT_REPRODUCED,
    """On the paper's data the affinity of the default model is CPD.""",
    derivation="""It is far from it, so Theorem 3.2 (ii) does not apply. Theorems 3.2 (i) and 4.1
    need the quadratic loss. No theorem covers the default.""",
)


def _runs(affinity: affinities.Affinity, setting: str = "") -> dict[str, bool]:
    runs = {}
    for data in map(paper_data.load, paper_data.SMALLEST):
        spectrum = centred_spectrum(affinity(data.X).dense())
        count = np.count_nonzero(spectrum < -1e-10)
        negative = f", with {count} negative eigenvalues down to {spectrum[0]:.2g}" * bool(count)
        runs[f"{data.name}{setting}{negative}"] = not count
    return runs


@truncated.observed
def truncated_spectrum() -> dict[str, bool]:
    """All eigenvalues of the centred affinity, at two of the paper's perplexities."""
    narrow, wide = (
        _runs(affinities.SymmetricEntropic(p), f" at perplexity {p}") for p in (20, 100)
    )
    return narrow | wide


@default.observed
def default_spectrum() -> dict[str, bool]:
    """All eigenvalues of the centred affinity."""
    return _runs(as_affinity(models.named_model("multiscale").affinity))


CLAIMS = [truncated, default]
