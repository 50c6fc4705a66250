"""Appendix C: when GW and srGW vanish."""

import numpy as np
from hypothesis import strategies as st

from verification import require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix, vector
from verification.oracles import faces
from verification.oracles.isomorphism import isomorphic_for_some_weights, weakly_isomorphic
from verification.oracles.losses import BCE, KL, L2, energy
from verification.strategies import Draw

same_zeros = Claim(
    "gw-zeros",
    "All divergences give GW the same zeros",
    "Proposition C.2",
    Verdict.PROVED,
    r"""If $L \geq 0$ vanishes exactly on $a = b$, then $\mathrm{GW}_L = 0$ exactly when
    $\mathrm{GW}_{L_2} = 0$, which is when the two graphs are weakly isomorphic.""",
    formal="gw_zeros",
    proof="""A coupling has the loss 0 exactly when it joins only pairs with equal entries. It then
    joins each sample only to twins, which gives the merged graph. Conversely, couple the two sides
    independently within each merged node. The instance is a graph with two twins, under $L = |a -
    b|$.""",
)
lemma = Claim(
    "srgw-divergence",
    "srGW is a divergence up to weak isomorphism",
    "Lemma C.3, Section 4.1",
    Verdict.PROVED,
    r"""For such an $L$, $\mathrm{srGW}_L(C, \bar{C}, h) = 0$ exactly when some weights $\bar{h}$
    make $(\bar{C}, \bar{h})$ weakly isomorphic to $(C, h)$.""",
    reading=r"""We take weak isomorphism as Remark C.1 words it: the graphs agree once twins
    are merged and weightless nodes dropped. Its displayed formula has $C_c$ on both sides, and
    presumably means $C_k = M_k C_c M_k^\top$. The lemma calls both the given weights and those that
    exist $\bar{h}$; srGW does not depend on the former.""",
    formal="srgw_divergence",
    proof=r"""A sum of terms that are not negative is 0 only if each is. So the loss vanishes
    exactly when some map carries $C$ into $\bar{C}$ on the nodes that have weight. The instance is
    a graph with two twins, under $L_2$.""",
)

# Entries lie on a grid of 1/4 and weights have small denominators, so a minimum that is not zero
# is far above this.
ZERO = 1e-11


@st.composite
def _pairs(draw: Draw) -> tuple[np.ndarray, ...]:
    """Two blow-ups of one graph. Often an entry or the weights of the second are then redrawn."""

    def small_weights(size: int) -> np.ndarray:
        counts = draw(some.labels(size, 4)) + np.eye(size)[0]
        return counts / counts.sum()

    size = draw(some.sizes(1, 3))
    core = (1 + draw(some.labels(size * size, 3)).reshape(size, size)) / 4, small_weights(size)
    (C, h), (D, g) = (draw(some.blow_ups(*core, draw(some.sizes(size, 3)))) for _ in range(2))
    change = draw(some.one_of(["nothing", "entry", "weights"]))
    if change == "entry":
        D.flat[draw(some.sizes(0, D.size - 1))] = draw(some.one_of([0.25, 0.5, 0.75]))
    return C, h, D, small_weights(len(g)) if change == "weights" else g


divergences = some.one_of([KL, BCE, lambda a, b: np.sqrt(np.abs(a - b))])


@same_zeros.holds
def zeros_are_the_weak_isomorphisms(draw: Draw) -> dict[str, bool]:
    """Exact GW under two losses, against a combinatorial test of weak isomorphism."""
    C, h, D, g = draw(_pairs())
    isomorphic = weakly_isomorphic(C, h, D, g)
    for loss in (L2, draw(divergences)):
        require.that((faces.gw(loss, C, D, h, g)[0] < ZERO) == isomorphic, "GW = 0 iff isomorphic")
    return {"the pair is weakly isomorphic": isomorphic}


@lemma.holds
def zeros_are_the_embeddings(draw: Draw) -> dict[str, bool]:
    """Exact srGW, against a search for the merged graph inside the target."""
    C, h, D, _ = draw(_pairs())
    value, _ = faces.srgw(draw(st.just(L2) | divergences), C, D, h)
    isomorphic = isomorphic_for_some_weights(C, h, D)
    require.that((value < ZERO) == isomorphic, "srGW = 0 iff isomorphic for some weights")
    return {"some weights make the pair weakly isomorphic": isomorphic}


@same_zeros.needs("$L = 0$ only if $a = b$", C=matrix("1"), D=matrix("-1"))
@lemma.needs("$L = 0$ only if $a = b$", C=matrix("1"), D=matrix("-1"))
def blind_to_sign(C: np.ndarray, D: np.ndarray) -> str:
    """$L = (a^2 - b^2)^2$ cannot tell two single nodes apart, where $L_2$ can."""
    T = matrix("1")
    require.that(energy(lambda a, b: L2(a * a, b * b), C, D, T) == 0, "GW vanishes")
    return require.below(0, energy(L2, C, D, T), right="the loss under $L_2$")


@same_zeros.needs(r"$L \geq 0$", C=matrix("1 0; 0 1"), D=matrix(".5"), h=vector(".5 .5"))
@lemma.needs(r"$L \geq 0$", C=matrix("1 0; 0 1"), D=matrix(".5"), h=vector(".5 .5"))
def errors_cancel(C: np.ndarray, D: np.ndarray, h: np.ndarray) -> str:
    """With $L = a - b$, errors of opposite signs cancel in the only coupling."""
    require.that(energy(np.subtract, C, D, h[:, None]) == 0, "GW vanishes")
    return require.below(0, energy(L2, C, D, h[:, None]), right="the loss under $L_2$")


CLAIMS = [same_zeros, lemma]
