"""The calls on an AnnData."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import distr
from distr.estimator.novelty import warn_if_many
from distr.samples.metrics import in_metric
from distr.single_cell import placing, sources
from distr.single_cell.annotating import annotate, annotate_placed
from distr.single_cell.assembly import assemble, text_index
from distr.single_cell.extra import require_anndata
from distr.single_cell.sizing import prototype_count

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
    _check_writable(adata, copy)
    if cells_per_metacell is not None and n_prototypes is not None:
        raise ValueError("Give n_prototypes or cells_per_metacell, not both.")
    batches = None if batch_key is None else sources.entry(adata.obs, "obs", "batch_key", batch_key)
    distances = parameters.get("metric") == "precomputed"
    X, empty, source = sources.to_fit(adata, use_rep, n_pcs, neighbors_key, distances)
    if "neighbors_key" in source and not distances:
        parameters["affinity"] = "precomputed"
    cells, square = np.flatnonzero(~empty), distances or parameters.get("affinity") == "precomputed"
    if empty.any():
        warnings.warn(
            f"{empty.sum():,} of the {len(empty):,} cells have no counts, and get no metacell.",
            stacklevel=2,
        )
        X = X[cells][:, cells] if square else X[cells]
        batches = None if batches is None else batches.iloc[cells]
    if cells_per_metacell is not None:
        n_prototypes = prototype_count(len(cells), cells_per_metacell, batches)

    fit = distr.DistR(n_prototypes, random_state=random_state, **parameters)
    fit.fit(X, batches=batches)

    adata = _copied(adata) if copy else adata
    settings = {**fit.get_params(), **source}
    settings.update(cells_per_metacell=cells_per_metacell, batch_key=batch_key)
    features = None if square else in_metric(X, fit.metric)
    annotate(adata, fit, features, cells, key_added, settings)
    return adata if copy else None


def place(
    adata: AnnData,
    reference: AnnData | placing.Saved,
    key: str = "distr",
    *,
    labels: str | None = None,
    layer: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Put new cells on the map of a reference, and warn if many are unlike its cells.

    Writes `obs[key]`, `obsm["X_" + key]` and `obsm["X_distr_samples"]` as `reduce` does, and
    `obs["distr_confidence"]` and `obs["distr_novelty"]` as `DistR.place` gives them.

    Parameters
    ----------
    reference
        An AnnData that `reduce` annotated under `key`, whose representation `adata` must have too,
        on the same axes. Or the result of `distr reduce`, from `distr.load`. If that was of raw
        counts, it takes raw counts and matches the genes by name.
    labels
        A column NAME of the reference's `obs`, to transfer as "distr_NAME", with
        "distr_NAME_confidence". A loaded fit brings its own labels, and this only names them.
    layer
        For a loaded fit, where the values are, if not where the fitted file had them.
    copy
        Return an annotated copy, in memory, and leave `adata` as it is.
    """
    _check_writable(adata, copy)
    if isinstance(reference, require_anndata().AnnData):
        if layer is not None:
            raise ValueError("layer is for a loaded fit. This reference names its own matrix.")
        placed = placing.on_cells(adata, reference, key, labels)
        embedding = reference.uns[key]["embedding"]
    elif hasattr(reference, "layout"):
        placed, embedding = placing.on_saved(adata, reference, layer), reference.embedding_
        if labels is not None and placed.classes is None:
            raise ValueError("The fit has no labels. Run distr reduce again, with --labels.")
    else:
        raise TypeError(
            "reference must be an AnnData, or a loaded fit of one data set, not "
            f"{type(reference).__name__}. An estimator has a method place, for a matrix."
        )
    warn_if_many(placed.novelty)
    adata = _copied(adata) if copy else adata
    annotate_placed(adata, placed, embedding, key, labels or "label")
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
    the values of `adata.obs[key]`, and `obs` has the coarser levels. `obs["spread"]` is high for a
    loose metacell, and `obsp["connectivities"]` is the graph between them.
    A subset of the cells gives the metacells that it still has, with the whole fit's spreads and
    graph.
    Features of every type are summed, and `var` tells them apart.

    Parameters
    ----------
    labels
        Columns of `adata.obs`. A measurement gives its mean as NAME. Any other gives its majority,
        and that one's share as NAME_purity.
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

    record = adata.uns.get(key, {})
    of_fit = _of_fit(record, groups.categories, points[firsts])
    result = assemble(counts, groups.codes, points[firsts], genes, annotations, key, **of_fit)
    result.obs_names = text_index(groups.categories)
    params = record.get("params", {})
    batch_key = params.get("batch_key")
    for name in (batch_key, *record.get("levels", ())):  # one value to a metacell
        if name in adata.obs and name not in result.obs:
            result.obs[name] = adata.obs[name].array[firsts]
    result.uns[key] = {"params": deepcopy(params)}
    for name in {*names, batch_key} & set(result.obs):
        if f"{name}_colors" in adata.uns:  # so that cells and metacells are drawn alike
            result.uns[f"{name}_colors"] = np.array(adata.uns[f"{name}_colors"])
    return result


def _of_fit(record: Mapping[str, Any], names: pd.Index, points: np.ndarray) -> dict[str, Any]:
    """The spreads and the graph of the metacells so named, if `record` is of the same fit."""
    if "connectivities" not in record:
        return {}
    places = text_index(range(len(record["weights"]))).get_indexer(names)
    if (places < 0).any() or not np.array_equal(record["embedding"][places], points):
        return {}  # the user has renamed them
    return {
        "connectivities": record["connectivities"][places][:, places],
        "spreads": record["spreads"][places] if "spreads" in record else None,
    }


def _copied(adata: AnnData) -> AnnData:
    return adata.to_memory(copy=True) if adata.isbacked else adata.copy()


def _check_writable(adata: AnnData, copy: bool) -> None:
    _check_type(adata)
    if adata.isbacked and adata.is_view and not copy:
        raise ValueError("A view of a file cannot be annotated in place. Pass copy=True.")


def _check_type(adata: Any) -> None:
    if not isinstance(adata, require_anndata().AnnData):
        raise TypeError(
            f"adata must be an AnnData, not {type(adata).__name__}. For a matrix, use distr.DistR."
        )
