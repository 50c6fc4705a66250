"""Where a coupling sends the samples."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree

from distr.plots import canvas
from distr.plots.classes import Classes

_MOST_ROWS = 1000


def grid(
    coupling: Any, points: ArrayLike, y: ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw a projection on fixed ``points`` (n, 2), as in the paper's Figure 2.

    A point's area follows the mass that ``coupling`` (N, n) sends it, and an empty one is a grey
    dot. Labels ``y`` (N,) give it the colour of its commonest label; RGB colours ``y`` (N, 3) in
    [0, 1] give it their mean.
    """
    T, points = sparse.csr_array(coupling), canvas.plane(points)
    if T.shape[1] != len(points):
        raise ValueError(
            f"coupling has {T.shape[1]} columns. Give as many points, not {len(points)}."
        )
    mass = T.sum(axis=0)
    used = mass > 0
    rgb = np.shape(y) == (T.shape[0], 3) if y is not None else False
    classes = Classes.of(None if rgb else y, T.shape[0])
    if rgb:
        colors = ((T.T @ np.asarray(y))[used] / mass[used, None]).clip(0, 1)
    else:
        colors = classes.colors[classes.majority(T)][used]

    step = np.median(KDTree(points).query(points, k=2)[0][:, 1]) if len(points) > 1 else 1.0
    ax = canvas.axes(ax)
    ax.plot(*points[~used].T, ".", color="0.82", markersize=2, zorder=0)
    canvas.discs(ax, points[used], 0.55 * step * np.sqrt(mass[used] / mass.max()), colors)
    canvas.frame(ax, points, np.full(len(points), 1.1 * step))
    classes.add_legend(ax)
    return ax


def coupling(coupling: Any, y: ArrayLike | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw an (N, n) coupling, dense or sparse, ordered so that its blocks show.

    Ink is the share of a sample's mass that goes to a prototype, in the colour of its label in
    ``y`` (N,). Beyond 1,000 samples, adjacent rows are averaged.
    """
    T = sparse.csr_array(coupling, dtype=float)
    N, n = T.shape
    classes = Classes.of(y, N)
    T = T[:, np.argsort(classes.majority(T), kind="stable")]
    order = np.lexsort((np.ravel(T.argmax(axis=1)), classes.codes))

    bands = np.arange(N) * min(N, _MOST_ROWS) // N
    mass = T.sum(axis=1)[order]
    share = 1 / (np.where(mass > 0, mass, 1) * np.bincount(bands)[bands])
    ink = [
        (sparse.csr_array((share * darkness, (bands, order))) @ T).toarray()
        for darkness in 1 - classes.colors[classes.codes[order]].T
    ]
    ax = canvas.axes(ax)
    image = (1 - np.stack(ink, axis=-1)).clip(0, 1)
    ax.imshow(image, extent=(0, n, N, 0), origin="upper", aspect="auto", interpolation="nearest")
    ax.set(xlabel="prototypes, sorted", ylabel="samples, sorted")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(nbins="auto", integer=True))
    classes.add_legend(ax)
    return ax
