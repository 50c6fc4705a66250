"""New samples' columns, put in the order of a fit's."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from distr.read.contents import Layout


def matched(X: Any, names: Sequence[str] | None, layout: Layout, genes: np.ndarray | None) -> Any:
    """X with the columns of ``layout``: by name if both have names, and else by position.

    ``genes`` are the columns that a fit of counts projects on. Such a fit takes a missing gene as
    unexpressed, since filtering drops other genes from each file. Any other needs every column.
    """
    if names is None or layout.features is None:
        if X.shape[1] != layout.n_features:
            raise ValueError(
                f"The new samples have {X.shape[1]:,} features and the fit {layout.n_features:,}, "
                "and there are no names to match them by. Give the fit's features, in its order."
            )
        if layout.features is not None:
            _warn("The new columns have no names, and are taken to be the fit's, in its order.")
        return X

    given, wanted = pd.Index(names), pd.Index(layout.features)
    if len(given) != X.shape[1] or not given.is_unique:
        raise ValueError(f"Give each of the {X.shape[1]:,} columns a name of its own.")
    sources = given.get_indexer(wanted)
    missing, extra = wanted[sources < 0], given[~given.isin(wanted)]
    if len(missing) and genes is None:
        raise ValueError(
            f"The new samples lack {len(missing):,} of the fit's {len(wanted):,} columns: "
            f"{_some(missing)}. Add them under these names, or fit again without them."
        )
    if len(missing) and genes is not None:
        lost = np.count_nonzero(sources[genes] < 0)
        lack = (
            f"The new cells lack {len(missing):,} of the fit's genes ({_some(missing)}), among "
            f"them {lost:,} of the {len(genes):,} that place a cell."
        )
        if 2 * lost > len(genes):
            raise ValueError(f"{lack} Name the genes as the fit does; these are {_some(given)}.")
        _warn(f"{lack} They count as 0.")
    if len(extra):
        _warn(f"Left out {len(extra):,} of the new columns, which the fit lacks: {_some(extra)}.")

    found = np.flatnonzero(sources >= 0)
    X = X.iloc[:, sources[found]] if isinstance(X, pd.DataFrame) else X[:, sources[found]]
    if len(missing):
        return sparse.csr_array(X) @ sparse.eye_array(len(wanted), format="csr")[found]
    return X


def _some(names: pd.Index) -> str:
    return ", ".join(f'"{name}"' for name in names[:3]) + (", ..." if len(names) > 3 else "")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)
