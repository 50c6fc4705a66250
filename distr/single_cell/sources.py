"""The parts of an AnnData that a call's arguments name."""

from __future__ import annotations

import logging
from collections.abc import Collection
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from distr.read import annotated, elements, files
from distr.read.contents import Contents
from distr.read.options import Options
from distr.runtime.cautions import warn
from distr.samples.counts import are_counts

if TYPE_CHECKING:
    from anndata import AnnData

logger = logging.getLogger(__name__)


def entry(table: Any, table_name: str, argument: str, key: str) -> Any:
    if key not in table:
        raise ValueError(f"{argument}={key!r} is not in adata.{table_name}, {_listing(table)}.")
    return table[key]


def chosen(
    adata: AnnData,
    use_rep: str | None,
    n_pcs: int | None,
    neighbors_key: str | None,
    distances: bool = False,
) -> tuple[Contents, dict[str, Any]]:
    """The features or the graph as the command reads them, and the arguments that name them.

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

    source: dict[str, Any] = {"use_rep": use_rep}
    if use_rep is None:
        key, kind = neighbors_key or "neighbors", "distances" if distances else "connectivities"
        name = entry(adata.uns, "uns", "neighbors_key", key).get(f"{kind}_key", kind)
        entry(adata.obsp, "obsp", "The graph", name)
        part, source = f"obsp/{name}", {"neighbors_key": key}
    elif use_rep == "X":
        part = use_rep
    else:
        if (n_pcs or 0) > (width := entry(adata.obsm, "obsm", "use_rep", use_rep).shape[-1]):
            raise ValueError(f"obsm[{use_rep!r}] has only {width} columns. Lower n_pcs.")
        part, source["n_pcs"] = f"obsm/{use_rep}", n_pcs
    options = Options(use=part, n_pcs=n_pcs, transpose=False, max_size=np.inf, alone=True)
    cells = files.read(adata, options)
    logger.info("Using %s, with %d columns.", part, cells.X.shape[1])
    if aside := [note for note in cells.notes if note.startswith("Set aside")]:
        warn(" ".join(aside))
    return cells, source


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
    """The command's choice, or `None` for the graph where that would be an unprepared X."""
    choice = annotated.choose(elements.held(adata), Options(n_pcs=n_pcs))
    if choice.lacking is None:
        key = choice.part.removeprefix("obsm/")
        return key, n_pcs or (choice.width and min(choice.width, adata.obsm[key].shape[1]))
    record = adata.uns.get("neighbors", {})
    if record and not n_pcs and record.get("connectivities_key", "connectivities") in adata.obsp:
        return None, None
    cause, remedy = "adata has no obsm['X_pca']", "Run scanpy.pp.pca first"
    if choice.lacking != "X_pca":
        cause = f"The neighbours were built on obsm[{choice.lacking!r}], now gone"
        remedy = "Restore it"
    raise ValueError(
        f"{cause}. {remedy}, or set use_rep to 'X' or to a key of adata.obsm, "
        f"{_listing(adata.obsm)}."
    )


def _matrix(adata: AnnData) -> Any:
    if adata.X is None:
        raise ValueError("adata.X is empty. Name a layer or a representation instead.")
    return adata.X


def _listing(keys: Collection[Any]) -> str:
    names = ", ".join(repr(key) for key in keys if key is not None)
    return f"which has {names}" if names else "which is empty"
