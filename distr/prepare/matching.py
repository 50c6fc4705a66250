"""New samples' columns, put in the order of a fit's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from distr.read.contents import Layout
from distr.read.names import distinct
from distr.runtime.cautions import warn
from distr.samples import Matrix

_LEADING = 5  # columns, by which principal components are known
_EXACT = 0.05  # of the means and correlations that chance would give


def sources(layout: Layout, width: int, names: Sequence[str] | None) -> np.ndarray:
    """Where each column of `layout` lies among `width` new ones, or -1 if it is not there.

    They are matched by name if both have names, and else by position. A name that repeats is
    numbered as a reader numbers it.
    """
    if names is None or layout.features is None:
        if width != layout.n_features:
            raise ValueError(
                f"X has {width} features, but distr is expecting {layout.n_features} features as "
                "input, and has no names to match them by. Give the fit's features, in its order."
            )
        if layout.features is not None:
            warn("The new columns have no names, and are taken to be the fit's, in its order.")
        return np.arange(width)
    if len(names) != width:
        raise ValueError(f"Give each of the {width:,} columns a name of its own.")
    return pd.Index(distinct(list(names))).get_indexer(distinct(list(layout.features)))


def check_lacking(lacking: pd.Index, n_fitted: int) -> None:
    if len(lacking):
        raise ValueError(
            f"The new samples lack {len(lacking):,} of the fit's {n_fitted:,} columns: "
            f"{_some(lacking)}. Add them under these names, or fit again without them."
        )


def check_lacking_genes(lacking: pd.Index, lost: np.ndarray, given: Sequence[str]) -> None:
    """Filtering drops other genes from each file. `lost` marks them among those that count."""
    lack = (
        f"The new samples lack {len(lacking):,} of the fit's features ({_some(lacking)}), among "
        f"them {lost.sum():,} of the {len(lost):,} that place a sample."
    )
    if 2 * lost.sum() > len(lost):
        raise ValueError(f"{lack} Name them as the fit does; these are {_some(pd.Index(given))}.")
    if len(lacking):
        warn(f"{lack} The others decide.")


def warn_of_extra(names: Sequence[str], places: np.ndarray) -> None:
    if len(extra := pd.Index(names).delete(places[places >= 0])):
        warn(f"Left out {len(extra):,} of the new columns, which the fit lacks: {_some(extra)}.")


def taken(X: Any, places: np.ndarray) -> Any:
    """The columns of a matrix or a DataFrame at those of the `places` that are not -1."""
    found = places[places >= 0]
    if np.array_equal(found, np.arange(X.shape[1])):
        return X
    return X.iloc[:, found] if isinstance(X, pd.DataFrame) else X[:, found]


def with_zeros(X: Any, lacking: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array(X) @ sparse.eye_array(len(lacking), format="csr")[~lacking]


def _some(names: pd.Index) -> str:
    return ", ".join(f'"{name}"' for name in names[:3]) + (", ..." if len(names) > 3 else "")


def are_own_components(X: Matrix) -> bool:
    """Whether the columns are the principal components of just these rows.

    Those are exactly centred and uncorrelated, and come in order. On the axes of any other rows,
    they are so only roughly.
    """
    if sparse.issparse(X) or min(X.shape) < _LEADING:
        return False
    leading = np.asarray(X[:, :_LEADING], np.float64)
    spreads = leading.std(axis=0)
    if not (np.diff(np.r_[spreads, 0]) < 0).all():
        return False
    with_constant = np.c_[leading / spreads, np.ones(len(leading))]
    products = np.triu(with_constant.T @ with_constant, 1)
    return bool(abs(products).max() < _EXACT * np.sqrt(len(leading)))
