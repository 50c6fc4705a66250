"""The ledger's claims, in the order of reading. Each module lists its own as `CLAIMS`."""

from importlib import import_module

from verification.claim import Claim

# The ledger's index shows what stands before the colon.
SECTIONS = {
    "Section 2: Classical methods": ["classical_methods", "constant_mass"],
    "Section 3: Reduction as optimal transport": [
        "monge",
        "spectral_methods",
        "neighbor_embedding",
        "student_kernel",
        "sea",
    ],
    "Section 4.1, Appendix C: The semi-relaxed divergence": ["semi_relaxation", "divergence"],
    "Section 4.2, Appendix D: Clustering": ["barycenter", "coarsening", "memberships"],
    "Appendix B: Sufficient conditions": ["sufficient_conditions", "cross_entropy", "bilinear"],
    "Appendix E: Algorithms": [
        "formulas",
        "library.complexity",
        "mirror_descent",
        "library.frozen_start",
        "descent",
    ],
    "Appendix F: Hyperbolic kernels": ["hyperbolic"],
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
