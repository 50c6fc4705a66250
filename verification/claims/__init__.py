"""The ledger's claims, in the order of reading. Each module lists its own as `CLAIMS`."""

from importlib import import_module

from verification.claim import Claim

SECTIONS = {
    "Dimensionality reduction as optimal transport": [
        "classical_methods",
        "constant_mass",
        "monge",
        "spectral_methods",
        "neighbor_embedding",
        "sufficient_conditions",
        "cross_entropy",
        "bilinear",
    ],
    "The semi-relaxed divergence": ["divergence", "semi_relaxation"],
    "Clustering": ["barycenter", "coarsening", "memberships"],
    "Algorithms": [
        "formulas",
        "library.complexity",
        "mirror_descent",
        "library.frozen_start",
        "descent",
    ],
    "Kernels and affinities": ["student_kernel", "hyperbolic", "sea"],
    "Observations": ["library.observations", "illustrations", "coverage"],
    "The library": [
        "library.objective",
        "formal",
        "library.couplings",
        "library.shortcut",
        "library.mass",
        "library.embedding",
        "library.sea",
        "library.fits",
        "library.contraction",
    ],
}


def sections() -> dict[str, list[Claim]]:
    return {
        title: [claim for name in names for claim in import_module(f"{__name__}.{name}").CLAIMS]
        for title, names in SECTIONS.items()
    }


def by_id() -> dict[str, Claim]:
    return {claim.id: claim for claims in sections().values() for claim in claims}
