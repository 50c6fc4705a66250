"""The parts of an AnnData that a call's arguments name."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Collection, Iterator
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from distr.read import genes, neighbors
from distr.samples.blocks import in_memory
from distr.samples.counts import are_counts, empty_cells

if TYPE_CHECKING:
    from anndata import AnnData

logger = logging.getLogger(__name__)


def entry(table: Any, table_name: str, argument: str, key: str) -> Any:
    if key not in table:
        raise ValueError(f"{argument}={key!r} is not in adata.{table_name}, {_listing(table)}.")
    return table[key]


def to_fit(
    adata: AnnData,
    use_rep: str | None,
    n_pcs: int | None,
    neighbors_key: str | None,
    distances: bool = False,
) -> tuple[Any, np.ndarray, dict[str, Any]]:
    """The features or the graph, which cells have no counts, and the arguments that name it.

    The graph holds affinities, or with `distances` those of the neighbours.
    """
    if neighbors_key is not None and (use_rep is not None or n_pcs is not None):
        raise ValueError("Give use_rep and n_pcs, or neighbors_key, not both.")
    if n_pcs is not None and (not isinstance(n_pcs, Integral) or n_pcs is True or n_pcs < 1):
        raise ValueError(f"n_pcs={n_pcs!r} must be a whole number of at least 1.")
    if distances and n_pcs is not None:
        raise ValueError('n_pcs is for a representation, not for metric="precomputed".')
    if use_rep is None and neighbors_key is None and not distances:
        use_rep, n_pcs = _default(adata, n_pcs)

    if use_rep == "X":
        if n_pcs is not None:
            raise ValueError("n_pcs is for a representation, not for X. Name one with use_rep.")
        X = _expression(adata)
        logger.info("Using X, with %d features.", X.shape[1])
        evidence = _measurements(adata) if X.min() < 0 else [(X, None)]  # scaling hides the zeros
        return X, empty_cells(adata.n_obs, evidence), {"use_rep": use_rep}
    source: dict[str, Any]
    if use_rep is not None:
        X, source = _representation(adata, use_rep, n_pcs), {"use_rep": use_rep, "n_pcs": n_pcs}
        logger.info("Using obsm[%r], with n_pcs=%d.", use_rep, X.shape[1])
    else:
        key = neighbors_key or "neighbors"
        record = entry(adata.uns, "uns", "neighbors_key", key)
        kind = "distances" if distances else "connectivities"
        name = record.get(f"{kind}_key", kind)
        X, source = in_memory(entry(adata.obsp, "obsp", "The graph", name)), {"neighbors_key": key}
        logger.info("Using the graph obsp[%r].", name)
    return X, empty_cells(adata.n_obs, _measurements(adata)), source


def to_sum(adata: AnnData, layer: str | None, use_raw: bool, check: bool) -> tuple[Any, Any]:
    """The counts, and the table of their features."""
    if use_raw and layer is not None:
        raise ValueError("Give layer or use_raw, not both.")
    if use_raw and adata.raw is None:
        raise ValueError("use_raw=True, but adata.raw is empty. Name a layer, or use X.")
    if use_raw:
        where, counts, var = "raw.X", adata.raw.X, adata.raw.var
    elif layer is not None:
        counts = entry(adata.layers, "layers", "layer", layer)
        where, var = f"layers[{layer!r}]", adata.var
    else:
        where, counts, var = "X", _matrix(adata), adata.var
    if check and not are_counts(counts):
        others = {f"layer={name!r}": X for name, X in adata.layers.items() if name is not None}
        if adata.raw is not None:
            others["use_raw=True"] = adata.raw.X
        found = " or ".join(name for name, X in others.items() if are_counts(X))
        way_out = f"Pass {found}" if found else "Keep the counts in a layer, and name it"
        raise ValueError(
            f"adata.{where} does not hold counts: some values are negative or not whole, as after "
            f"normalising, log1p or scaling. {way_out}. check_counts=False sums them as they are."
        )
    return counts, var


def _default(adata: AnnData, n_pcs: int | None) -> tuple[str | None, int | None]:
    """What the neighbours were built on, or the principal components; `None` for the graph."""
    record = adata.uns.get("neighbors", {})
    named, most = neighbors.recorded(record.get("params", {}))
    use_rep = "X_pca" if named is None or (named == "X" and n_pcs) else named
    if use_rep == "X":
        return use_rep, n_pcs
    if use_rep in adata.obsm:
        return use_rep, n_pcs or (most and min(most, adata.obsm[use_rep].shape[1]))
    if (
        record
        and n_pcs is None
        and record.get("connectivities_key", "connectivities") in adata.obsp
    ):
        return None, None
    cause, remedy = "adata has no obsm['X_pca']", "Run scanpy.pp.pca first"
    if use_rep != "X_pca":
        cause, remedy = f"The neighbours were built on obsm[{use_rep!r}], now gone", "Restore it"
    raise ValueError(
        f"{cause}. {remedy}, or set use_rep to 'X' or to a key of adata.obsm, "
        f"{_listing(adata.obsm)}."
    )


def _representation(adata: AnnData, key: str, n_pcs: int | None) -> Any:
    X = entry(adata.obsm, "obsm", "use_rep", key)
    if X.ndim != 2 or (n_pcs or 0) > X.shape[1]:
        needs = f"n_pcs={n_pcs} columns. Lower n_pcs" if X.ndim == 2 else "two axes. Reshape it"
        raise ValueError(f"obsm[{key!r}] has the shape {X.shape}, without {needs}.")
    if not isinstance(X, pd.DataFrame):
        return in_memory(X)[:, :n_pcs]
    X = X.iloc[:, :n_pcs]
    try:
        return X.to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        texts = X.select_dtypes(exclude=["number", "bool"]).columns
        raise ValueError(
            f"obsm[{key!r}] has columns that are not numbers: {list(texts)}. Move them to obs."
        ) from error


def _expression(adata: AnnData) -> Any:
    try:
        columns, notes = genes.select(_kinds(adata.var))
    except ValueError as error:
        raise ValueError(f"By var[{genes.COLUMN!r}], {error}") from None
    X = in_memory(_matrix(adata))
    if columns is None:
        return X
    warnings.warn(" ".join(notes), stacklevel=4)
    return X[:, columns]


def _measurements(adata: AnnData) -> Iterator[tuple[Any, np.ndarray | None]]:
    """Each matrix that may show whether a cell has counts, with the columns of its genes."""
    for X in (adata.layers.get("counts"), adata.X):
        if X is not None:
            yield X, genes.gene_columns(_kinds(adata.var))
    if adata.raw is not None and adata.raw.X is not None:
        yield adata.raw.X, genes.gene_columns(_kinds(adata.raw.var))


def _kinds(var: pd.DataFrame) -> list[str]:
    return ["" if pd.isna(kind) else str(kind) for kind in var.get(genes.COLUMN, ())]


def _matrix(adata: AnnData) -> Any:
    if adata.X is None:
        raise ValueError("adata.X is empty. Name a layer or a representation instead.")
    return adata.X


def _listing(keys: Collection[Any]) -> str:
    names = ", ".join(repr(key) for key in keys if key is not None)
    return f"which has {names}" if names else "which is empty"
