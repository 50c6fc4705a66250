"""The two calls on an AnnData."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import distr
from distr.single_cell import sources
from distr.single_cell.annotating import annotate
from distr.single_cell.assembly import assemble, text_index
from distr.single_cell.extra import require_anndata

if TYPE_CHECKING:
    from anndata import AnnData


def reduce(
    adata: AnnData,
    n_prototypes: int | None = None,
    *,
    cells_per_metacell: float | None = None,
    use_rep: str | None = None,
    n_pcs: int | None = None,
    neighbors_key: str | None = None,
    batch_key: str | None = None,
    key_added: str = "distr",
    copy: bool = False,
    random_state: Any = 0,
    **parameters: Any,
) -> AnnData | None:
    """Group the cells into metacells, and place those on a map.

    Writes each cell's metacell to `obs[key_added]`, that metacell's coordinates to
    `obsm["X_" + key_added]`, and the settings and the loss to `uns[key_added]`. A cell without
    counts gets no metacell, and NaN as its coordinates.

    Each of `levels` is written likewise, under a key such as "distr_10". `embed_samples=True`
    writes each cell's own position to `obsm["X_distr_samples"]`.

    Parameters
    ----------
    n_prototypes, cells_per_metacell
        The number of metacells, or their mean size. With neither, the default of `DistR`.
    use_rep
        A key of `obsm`, or "X". By default the one that `scanpy.pp.neighbors` recorded, else
        "X_pca", or without that matrix the neighbour graph.
    n_pcs
        Use only the first columns of the representation. Without `use_rep`, the default is the
        number that `scanpy.pp.neighbors` recorded.
    neighbors_key
        Take the graph of `scanpy.pp.neighbors` as the affinity. Its usual key is "neighbors".
    batch_key
        A column of `obs`. Each metacell then keeps to one of its values. All share one map.
    copy
        Return an annotated copy, in memory, and leave `adata` as it is.
    random_state, **parameters
        For `DistR`, such as `levels`, `embed_samples` or `max_size`. `metric="precomputed"` takes
        the distances that `scanpy.pp.neighbors` stored.
    """
    _check_type(adata)
    if adata.isbacked and adata.is_view and not copy:
        raise ValueError("A view of a file cannot be annotated in place. Pass copy=True.")
    if cells_per_metacell is not None and n_prototypes is not None:
        raise ValueError("Give n_prototypes or cells_per_metacell, not both.")
    batches = None if batch_key is None else sources.entry(adata.obs, "obs", "batch_key", batch_key)
    distances = parameters.get("metric") == "precomputed"
    X, empty, source = sources.to_fit(adata, use_rep, n_pcs, neighbors_key, distances)
    if "neighbors_key" in source and not distances:
        parameters["affinity"] = "precomputed"
    cells = np.flatnonzero(~empty)
    if empty.any():
        warnings.warn(
            f"{empty.sum():,} of the {len(empty):,} cells have no counts, and get no metacell.",
            stacklevel=2,
        )
        square = distances or parameters.get("affinity") == "precomputed"
        X = X[cells][:, cells] if square else X[cells]
        batches = None if batches is None else batches.iloc[cells]
    if cells_per_metacell is not None:
        from distr.single_cell.sizing import prototype_count  # late, to spare the readers torch

        n_prototypes = prototype_count(len(cells), cells_per_metacell, batches)

    fit = distr.DistR(n_prototypes, random_state=random_state, **parameters)
    fit.fit(X, batches=batches)

    if copy:
        adata = adata.to_memory(copy=True) if adata.isbacked else adata.copy()
    settings = {**fit.get_params(), **source}
    settings.update(cells_per_metacell=cells_per_metacell, batch_key=batch_key)
    annotate(adata, fit, cells, key_added, settings)
    return adata if copy else None


def metacells(
    adata: AnnData,
    key: str = "distr",
    *,
    labels: str | Sequence[str] = (),
    layer: str | None = None,
    use_raw: bool = False,
    check_counts: bool = True,
) -> AnnData:
    """The metacells that `reduce` wrote under `key`, with their cells' counts summed in a sparse X.

    `obs["size"]` counts the cells, and `obsm["X_" + key]` holds the coordinates. `obs_names` are
    the values of `adata.obs[key]`, and `obs` has the coarser levels.
    A subset of the cells gives the metacells that it still has.
    Features of every type are summed, and `var` tells them apart.

    Parameters
    ----------
    labels
        Columns of `adata.obs`. Each gives the majority as NAME, and its share as NAME_purity.
    layer, use_raw
        Where the counts are, if not in X.
    check_counts
        Refuse values that are negative or not whole. Turn it off for estimated counts.
    """
    _check_type(adata)
    if key not in adata.obs or f"X_{key}" not in adata.obsm:
        raise ValueError(
            f"adata has no obs[{key!r}] and obsm['X_{key}']. Call distr.single_cell.reduce first, "
            "and pass its key_added as key."
        )
    groups = pd.Categorical(adata.obs[key]).remove_unused_categories()
    points = np.asarray(adata.obsm[f"X_{key}"])
    cells = np.flatnonzero(groups.codes >= 0)
    firsts = cells[np.unique(groups.codes[cells], return_index=True)[1]]
    if adata.n_obs and not len(cells):
        raise ValueError(f"None of these cells has a metacell in obs[{key!r}]. Choose others.")
    stray = adata.n_obs - len(cells) > adata.uns.get(key, {}).get("n_empty", 0)
    if stray or not np.array_equal(points[firsts][groups.codes[cells]], points[cells]):
        raise ValueError(
            f"obs[{key!r}] and obsm['X_{key}'] do not come from one call of reduce, as happens "
            "when objects are joined. Call reduce on the joined cells, with batch_key."
        )
    names = [labels] if isinstance(labels, str) else labels
    annotations = {name: sources.entry(adata.obs, "obs", "labels", name) for name in names}
    counts, genes = sources.to_sum(adata, layer, use_raw, check_counts)

    result = assemble(counts, groups.codes, points[firsts], genes, annotations, key)
    result.obs_names = text_index(groups.categories)
    params = adata.uns.get(key, {}).get("params", {})
    batch_key = params.get("batch_key")
    for name in (batch_key, *adata.uns.get(key, {}).get("levels", ())):  # one value to a metacell
        if name in adata.obs and name not in result.obs:
            result.obs[name] = adata.obs[name].array[firsts]
    result.uns[key] = {"params": deepcopy(params)}
    for name in {*names, batch_key} & set(result.obs):
        if f"{name}_colors" in adata.uns:  # so that cells and metacells are drawn alike
            result.uns[f"{name}_colors"] = np.array(adata.uns[f"{name}_colors"])
    return result


def _check_type(adata: Any) -> None:
    if not isinstance(adata, require_anndata().AnnData):
        raise TypeError(
            f"adata must be an AnnData, not {type(adata).__name__}. For a matrix, use distr.DistR."
        )
