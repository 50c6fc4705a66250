"""Section 2.1: the classical methods as cases of one problem, against scikit-learn's."""

import numpy as np
import sympy
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path
from sklearn.decomposition import PCA
from sklearn.manifold import Isomap, spectral_embedding

from verification import require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix, vector
from verification.oracles.convex import laplacian
from verification.oracles.kernels import gram, squared_distances
from verification.oracles.losses import L2, reduction
from verification.oracles.spectral import eckart_young
from verification.strategies import Draw

mds = Claim(
    "classical-mds",
    "PCA and classical MDS are reductions",
    "Section 2.1",
    Verdict.HOLDS,
    r"""With $L_2$ and $C_Z = Z Z^\top$, DR is least at the leading eigenvectors of $C_X$, times the
    roots of their eigenvalues. For $C_X = X X^\top$ that is PCA, and for $C_X = -H D H / 2$, with
    squared distances $D$ and the centring matrix $H$, it is classical MDS.""",
    reading="""For PCA the data are centred, as the authors' code has them.""",
)
isomap = Claim(
    "isomap",
    "Isomap is a reduction",
    "Section 2.1",
    Verdict.HOLDS,
    r"""With $C_X = -H D H / 2$ for the geodesic distances $D$, the minimiser is Isomap's map.""",
    reading="""The geodesic distances are squared, like the Euclidean ones in the same sentence.
    This matrix need not be positive semi-definite, so only positive eigenvalues are kept.""",
)
eigenmaps = Claim(
    "laplacian-eigenmaps",
    "Laplacian eigenmaps are a reduction",
    "Section 2.1",
    Verdict.HOLDS,
    r"""With the pseudo-inverse of a connected graph's Laplacian for $C_X$, the minimiser is the
    Laplacian eigenmap.""",
    reading="""The eigenmap is the one of the unnormalised Laplacian, and each axis is divided by
    the root of its eigenvalue.""",
)
umap = Claim(
    "umap-is-bce",
    "UMAP is a reduction with the binary cross-entropy",
    "Section 2.1",
    Verdict.HOLDS,
    r"""With $L_{\mathrm{BCE}}$ and $C_Z = (1 + a \|z_i - z_j\|^{2 b})^{-1}$, DR is UMAP's
    objective.""",
    reading="""The sum leaves out the diagonal. The claim is about the objective that UMAP states,
    and not about the sampling of pairs with which it descends.""",
)


def _centred_gram(squared: np.ndarray) -> np.ndarray:
    H = np.eye(len(squared), dtype=squared.dtype) * len(squared) - 1
    return -(H @ squared @ H) / (2 * len(squared) ** 2)


def _require_minimiser(C_X: np.ndarray, Z: np.ndarray) -> None:
    """Losses are compared, since tied eigenvalues leave the points themselves open."""
    least = reduction(L2, C_X, gram(eckart_young(C_X, Z.shape[1])))
    require.close(reduction(L2, C_X, gram(Z)), least, (C_X**2).sum(), tolerance=1e-7)


@st.composite
def _clouds(draw: Draw) -> np.ndarray:
    rng, N = draw(some.generators), draw(some.sizes(5, 9))
    return rng.normal(size=(N, 3)) * rng.uniform(0.2, 2, 3)


@mds.holds
def principal_components(draw: Draw) -> None:
    """scikit-learn's principal components have the least loss under both affinities, and no
    drawn points nearby have less."""
    X, d = draw(_clouds()), draw(some.sizes(1, 2))
    Z = PCA(d).fit_transform(X)
    other = Z + draw(some.entries(*Z.shape)) * draw(some.one_of([0.01, 1.0]))
    for C_X in (gram(X - X.mean(axis=0)), _centred_gram(squared_distances(X))):
        _require_minimiser(C_X, Z)
        at_Z, nearby = (reduction(L2, C_X, gram(Y)) for Y in (Z, other))
        require.at_most(at_Z, nearby, (C_X**2).sum())


@isomap.holds
def shortest_paths(draw: Draw) -> None:
    """scikit-learn's Isomap has the least loss, where each point lists half of the others."""
    X = draw(_clouds())
    distances, k = np.sqrt(squared_distances(X)), len(X) // 2
    listed = distances <= np.sort(distances)[:, [k]]
    geodesics = shortest_path(distances * listed, directed=False)
    Z = Isomap(n_neighbors=k, n_components=1, eigen_solver="dense").fit_transform(X)
    _require_minimiser(_centred_gram(geodesics**2), Z)


def _require_no_eigenvector(C: np.ndarray, z: np.ndarray) -> str:
    image = C @ z
    parallel = (z @ z) * (image @ image)
    return require.below((z @ image) ** 2 / parallel, 1, "the squared cosine", "an eigenvector's")


@isomap.needs("the distances are squared", z=vector("-4 -1 5"))
def plain_distances(z: np.ndarray) -> str:
    """Isomap returns these points of a line as they are. With plain distances in $C_X$, the vector
    $C_X z$ is not parallel to $z$, so no multiple of $z$ minimises DR."""
    return _require_no_eigenvector(_centred_gram(abs(z[:, None] - z)), z)


@eigenmaps.holds
def least_eigenvectors(draw: Draw) -> None:
    """scikit-learn's eigenmap of a Gaussian graph has the least loss, once its axes are scaled."""
    W = np.exp(-squared_distances(draw(_clouds())) / 16)
    Y = spectral_embedding(W, n_components=2, norm_laplacian=False, random_state=0)
    Z = Y / np.sqrt((Y * (laplacian(W) @ Y)).sum(axis=0))
    _require_minimiser(np.linalg.pinv(laplacian(W), rtol=1e-10), Z)


@eigenmaps.needs(
    "the Laplacian is unnormalised",
    W=matrix("0 1 0 0; 1 0 1 0; 0 1 0 1; 0 0 1 0"),
    z=vector("2 1 -1 -2"),
)
def weighted_by_degree(W: np.ndarray, z: np.ndarray) -> str:
    r"""On a path of four nodes, $z$ solves $L z = \mathrm{diag}(W 1) z / 2$, the form that weighs
    nodes by their degree. $L z$ is not parallel to $z$, so no multiple of $z$ minimises DR."""
    require.that((2 * laplacian(W) @ z == W.sum(axis=1) * z).all(), "z solves the weighted form")
    return _require_no_eigenvector(laplacian(W), z)


@umap.holds
def same_forces() -> str:
    """Symbolically, for a pair with the affinity $v$ at the distance $r$: the slope of the loss is
    $v$ times UMAP's attraction, less $1 - v$ times its repulsion."""
    a, b, r, v = sympy.symbols("a b r v", positive=True)
    w = 1 / (1 + a * r ** (2 * b))
    loss = v * sympy.log(v / w) + (1 - v) * sympy.log((1 - v) / (1 - w))
    attraction, repulsion = 2 * a * b * r ** (2 * b - 1) * w, 2 * b * w / r
    difference = loss.diff(r) - (v * attraction - (1 - v) * repulsion)
    require.that(sympy.simplify(difference) == 0, "the forces agree")
    return r"the attraction is $2 a b r^{2 b - 1} C_Z$, and the repulsion $2 b C_Z / r$"


CLAIMS = [mds, isomap, eigenmaps, umap]
