"""One colour for each class, the same in every plot of the same labels."""

from dataclasses import dataclass
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike
from scipy import sparse

from distr.clustering.majority import majority, membership

LEAST_SLICE, _THINNEST = 0.1, 0.005  # of a disc: plain to see, and not worth drawing
_MOST_IN_LEGEND = 50
_LINE, _LONGEST_NAME = 40, 120  # letters, in a legend
_UNLABELLED = (0.86, 0.86, 0.86)  # lighter than any colour of the palette
_UNLABELLED_ON_DARK = (0.42, 0.43, 0.46)  # and dimmer than any
_LEAST_LUMINANCE = 0.16  # for a contrast of 3 to 1 on a dark ground, as WCAG asks of graphics
_OKABE_ITO = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
# Linear RGB as seen with all cones, and without the red or the green ones (Viénot et al., 1999).
_SIGHTS = np.array(
    [
        np.eye(3),
        [[0.112, 0.888, 0], [0.112, 0.888, 0], [0.004, -0.004, 1]],
        [[0.293, 0.707, 0], [0.293, 0.707, 0], [-0.022, 0.022, 1]],
    ]
)


class Slices(NamedTuple):
    """The `main` class of each disc, and then a wedge for each other class of any of the `discs`.

    A wedge `starts` and `stops` at a share of the whole turn.
    """

    main: np.ndarray
    discs: np.ndarray
    classes: np.ndarray
    starts: np.ndarray
    stops: np.ndarray


@dataclass(frozen=True, eq=False)
class Classes:
    """``codes`` (N,) index ``names`` and ``colors``.

    A sample whose label is missing or blank has the code -1, which picks a grey that has no name.
    """

    codes: np.ndarray
    names: list[str]
    colors: np.ndarray

    @classmethod
    def of(cls, y: ArrayLike | None, n_samples: int) -> "Classes":
        if y is None:
            return cls(np.zeros(n_samples, dtype=int), [], np.array([to_rgb("tab:blue")]))
        values = np.asarray(y, dtype=object if isinstance(y, list | tuple) else None)
        if values.shape != (n_samples,):
            raise ValueError(
                f"y has shape {values.shape}. Give {n_samples} labels, one per sample."
            )
        # As an array, pandas' whole numbers with gaps would turn into floats.
        known = pd.Series(np.asarray(y, dtype=object))[~pd.isna(values)].infer_objects()
        if known.dtype.kind == "O":
            known = known.map(str)
            known = known[[bool(text.strip()) for text in known]]
        elif values.dtype.kind in "mM":
            known = pd.Series(values).dropna()
        found, kinds = pd.factorize(known, sort=True)
        names = [str(kind) for kind in kinds]
        if all(name.isdecimal() for name in names):  # "2" before "10"
            order = np.argsort([int(name) for name in names], kind="stable")
            names, found = [names[k] for k in order], np.argsort(order)[found]
        codes = np.full(n_samples, -1)
        codes[known.index] = found
        return cls(codes, names, palette(len(names)))

    def majority(self, coupling: Any) -> np.ndarray:
        """The class that sends each prototype the most mass, (n,), or -1 if none sends any."""
        return majority(self.codes, coupling)[0]

    def slices(self, coupling: Any) -> Slices:
        """The mix of the labelled mass that each prototype gets.

        A class too rare to see is drawn wider in the one prototype that has the most of it.
        """
        known, T = np.flatnonzero(self.codes >= 0), sparse.csr_array(coupling)
        votes = (T[known].T @ membership(self.codes[known], len(self.colors))).tocoo()
        main, mix = self.majority(T), pd.DataFrame({"disc": votes.row, "code": votes.col})
        mix = mix.assign(mass=votes.data)[votes.data > 0].sort_values(["disc", "code"])
        mix["share"] = mix.mass / mix.groupby("disc").mass.transform("sum")
        unseen = mix.groupby("code").share.transform("max") < LEAST_SLICE
        mix.loc[mix[unseen].groupby("code").mass.idxmax(), "share"] = LEAST_SLICE
        mix["share"] /= mix.groupby("disc").share.transform("sum")
        mix = mix[(mix.code != main[mix.disc]) & (mix.share > _THINNEST)]
        stops = mix.groupby("disc").share.cumsum().to_numpy()
        return Slices(
            main, mix.disc.to_numpy(), mix.code.to_numpy(), stops - mix.share.to_numpy(), stops
        )

    def add_legend(self, ax: Axes) -> None:
        if not 0 < len(self.names) <= _MOST_IN_LEGEND:
            return
        legend = ax.legend(
            [Line2D([], [], color=c, marker="o", markersize=8, ls="") for c in self.colors[:-1]],
            [""] * len(self.names),
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            ncols=1 + (len(self.names) > _MOST_IN_LEGEND // 2),
            frameon=False,
            handletextpad=0.2,
        )
        # Set afterwards, so that matplotlib neither hides "_a" nor typesets "$a$".
        for text, name in zip(legend.get_texts(), self.names, strict=True):
            text.set(text=_wrapped(name), parse_math=False, usetex=False)


def _wrapped(name: str) -> str:
    """A very long name loses its middle, since names often differ only in their ends."""
    if len(name) > _LONGEST_NAME:
        name = f"{name[: _LONGEST_NAME // 2]}...{name[3 - _LONGEST_NAME // 2 :]}"
    return fill(name, _LINE) if len(name) > _LINE else name


def palette(size: int, dark: bool = False) -> np.ndarray:
    """Colours for `size` classes on a light or a `dark` ground, and then a grey for no class.

    They are Okabe and Ito's, and then those that stay most distinct from the ones before.
    """
    grey = _UNLABELLED_ON_DARK if dark else _UNLABELLED
    if size > _MOST_IN_LEGEND:  # too many to tell apart; the golden ratio parts consecutive ones
        low, high = (0.11, 0.86) if dark else (0.05, 0.95)
        turns = np.arange(size) * 0.618034 % 1
        return np.vstack([colormaps["turbo"](low + (high - low) * turns)[:, :3], grey])
    grid = np.indices((10, 10, 10)).reshape(3, -1).T / 9
    tones = grid[np.abs(grid @ [0.3, 0.59, 0.11] - 0.48) < 0.3]
    if dark:
        tones = tones[tones**2.2 @ [0.2126, 0.7152, 0.0722] > _LEAST_LUMINANCE]
    colors = np.vstack([grey, *map(to_rgb, _OKABE_ITO), tones])
    seen = np.cbrt((colors**2.2 @ _SIGHTS.transpose(0, 2, 1)).clip(min=0.01))
    gaps, chosen = np.full(len(colors), np.inf), [0]
    while len(chosen) <= size:
        gaps = np.minimum(gaps, np.square(seen - seen[:, chosen[-1:]]).sum(axis=2).min(axis=0))
        chosen.append(len(chosen) if len(chosen) <= len(_OKABE_ITO) else int(gaps.argmax()))
    return colors[[*chosen[1:], 0]]
