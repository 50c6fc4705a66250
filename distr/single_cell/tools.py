"""The calls on an AnnData."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from distr.fit.record import Fit
from distr.fitting.settings import Settings
from distr.fitting.whole import fitted
from distr.jobs.sizing import prototype_count
from distr.runtime.cautions import warn
from distr.runtime.extras import require_anndata
from distr.samples.counts import sum_by_prototype
from distr.single_cell import placing, sources
from distr.single_cell.annotating import annotate, annotate_placed
from distr.write.metacells import assemble, text_index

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

    This writes each cell's metacell to `obs["distr"]`, the coordinates of that metacell to
    `obsm["X_distr"]`, its coarse group to `obs["distr_group"]`, and the settings and the loss to
    `uns["distr"]`. A cell without counts gets no metacell, and NaN as its coordinates. A backed
    AnnData is annotated in memory, and its file is not changed.

    Parameters
    ----------
    adata : AnnData
        The cells.
    n_prototypes : int, optional
        The number of metacells. The default is that of `DistR`.
    cells_per_metacell : float, optional
        The mean size of a metacell, which you can give instead of their number.
    use_rep : str, optional
        The matrix to fit: a key of `obsm`, or "X". The default is the one that
        `scanpy.pp.neighbors` searched or would search, with its metric, or else their graph.
    n_pcs : int, optional
        The number of leading columns of that matrix to use. Without `use_rep`, the default is the
        number that `scanpy.pp.neighbors` recorded.
    neighbors_key : str, optional
        The key of a graph from `scanpy.pp.neighbors`, usually "neighbors", to take as the affinity.
    batch_key : str, optional
        A column of `obs`. Each metacell then keeps to one of its values, and all share one map.
        Unlike `distr.reduce`, this does not correct the differences between the batches.
    key_added : str, default "distr"
        The name to write the results under.
    copy : bool, default False
        Whether to return an annotated copy, in memory, and leave `adata` as it is. A view of a
        backed AnnData needs this.
    random_state : int, default 0
        The seed.
    **parameters
        Other parameters of `DistR`. Each of `levels` is written under a key of its own, such as
        "distr_10", and `embed_samples` writes `obsm["X_distr_samples"]`. With
        `metric="precomputed"`, the fit takes the distances that `scanpy.pp.neighbors` stored.
    """
    _check_writable(adata, copy)
    if cells_per_metacell is not None and n_prototypes is not None:
        raise ValueError("Give n_prototypes or cells_per_metacell, not both.")
    batches = None if batch_key is None else sources.entry(adata.obs, "obs", "batch_key", batch_key)
    distances = parameters.get("metric") == "precomputed"
    read, source = sources.chosen(adata, use_rep, n_pcs, neighbors_key, distances)
    X, cells = read.X, read.placed
    if read.metric:
        parameters.setdefault("metric", read.metric)
    if "neighbors_key" in source and not distances:
        parameters["affinity"] = "precomputed"
    square = distances or parameters.get("affinity") == "precomputed"
    if n_empty := adata.n_obs - len(cells):
        warn(f"{n_empty:,} of the {adata.n_obs:,} cells have no counts, and get no metacell.")
        X = X[cells][:, cells] if square else X[cells]
        batches = None if batches is None else batches.iloc[cells]
    if cells_per_metacell is not None:
        n_prototypes = prototype_count(len(cells), cells_per_metacell, batches)

    fit = fitted(Settings(n_prototypes, random_state=random_state, **parameters), X, None, batches)

    adata = _copied(adata) if copy else adata
    settings = {**fit.settings, **source}
    settings.update(cells_per_metacell=cells_per_metacell, batch_key=batch_key)
    features = None if square else fit.preparation(X)
    annotate(adata, fit, features, cells, key_added, settings)
    return adata if copy else None


def place(
    adata: AnnData,
    reference: AnnData | Fit,
    key: str = "distr",
    *,
    labels: str | None = None,
    layer: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Put new cells on the map of a reference, and warn of any kind that it lacks.

    This writes each cell's metacell and coordinates as `reduce` does, so that `metacells` can sum
    the new cells. It also writes what `DistR.place` gives, to `obsm["X_distr_samples"]`,
    `obs["distr_confidence"]`, `obs["distr_novelty"]`, `obs["distr_unknown"]` and
    `obs["distr_unknown_markers"]`. An unknown cell gets no label.

    Parameters
    ----------
    adata : AnnData
        The new cells.
    reference : AnnData or Fit
        Either an AnnData that `reduce` annotated, whose representation `adata` must have too, on
        the same axes, or a fit from `distr.reduce` or `distr.load`. If that was made from raw
        counts, it takes raw counts and matches the genes by name.
    key : str, default "distr"
        The name under which the reference holds the fit, and under which the results are written.
    labels : str, optional
        A column NAME of the reference's `obs` to transfer. It is written as "distr_NAME", with its
        confidence in "distr_NAME_confidence". A loaded fit brings its own labels, and this only
        names them.
    layer : str, optional
        For a loaded fit, the layer that holds the values, if it is not where the fitted file had
        them.
    copy : bool, default False
        Whether to return an annotated copy, in memory, and leave `adata` as it is.
    """
    _check_writable(adata, copy)
    if isinstance(reference, require_anndata().AnnData):
        if layer is not None:
            raise ValueError("layer is for a loaded fit. This reference names its own matrix.")
        placed = placing.on_cells(adata, reference, key, labels)
        embedding = reference.uns[key]["embedding"]
    elif isinstance(fit := getattr(reference, "_fit", reference), Fit):
        placed, embedding = placing.on_fit(adata, fit, layer), fit.embedding_
        if labels is not None and placed.classes is None:
            raise ValueError("The fit has no labels. Run distr reduce again, with --labels.")
    else:
        raise TypeError(
            "reference must be an AnnData, or a fit of one data set, not "
            f"{type(reference).__name__}."
        )
    placed.warn_if_unknown()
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
    """Return an AnnData with a row for each metacell, whose sparse X sums the counts of its cells.

    Its `obs_names` are the values of `adata.obs[key]`. It holds each metacell's size, spread and
    coarser levels in `obs`, its coordinates in `obsm`, and the graph between the metacells in
    `obsp`. Features of every type are summed, and `var` tells them apart. After a fit with
    `batch_key`, `obs` has that column too. Backed and Dask matrices are read in pieces.

    Parameters
    ----------
    adata : AnnData
        Cells that `reduce` or `place` annotated. A subset of them gives the metacells that it
        still has, with the spreads and the graph of the whole fit.
    key : str, default "distr"
        The name under which `adata` holds the fit, or one of its levels.
    labels : str or list of str, optional
        Columns of `adata.obs` to summarise. A column NAME of measurements gives their mean. Any
        other gives its commonest value, and the share of that value in NAME_purity. Whole numbers
        count as classes if N cells have at most 2 sqrt(N) distinct ones, or if most cells have the
        commonest one of their metacell.
    layer : str, optional
        The layer that holds the counts, if X does not.
    use_raw : bool, default False
        Whether to take the counts from `raw`.
    check_counts : bool, default True
        Whether to refuse values that are negative or not whole. Turn it off for estimated counts.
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
    sums = sum_by_prototype(counts, groups.codes, len(firsts))
    result = assemble(sums, groups.codes, points[firsts], genes, annotations, key, **of_fit)
    result.obs_names = text_index(groups.categories)
    params = record.get("params", {})
    batch_key = params.get("batch_key")
    for name in (batch_key, *record.get("levels", ()), f"{key}_group"):  # one value to a metacell
        if name in adata.obs and name not in result.obs:
            result.obs[name] = adata.obs[name].array[firsts]
    result.uns[key] = {"params": deepcopy(params)}
    for name in {*names, batch_key} & set(result.obs):
        if f"{name}_colors" in adata.uns:  # so that cells and metacells are drawn alike
            result.uns[f"{name}_colors"] = np.array(adata.uns[f"{name}_colors"])
    return result


def _of_fit(record: Mapping[str, Any], names: pd.Index, points: np.ndarray) -> dict[str, Any]:
    """The spreads, groups and graph of the metacells so named, if `record` is of the same fit."""
    if "connectivities" not in record:
        return {}
    places = text_index(range(len(record["weights"]))).get_indexer(names)
    if (places < 0).any() or not np.array_equal(record["embedding"][places], points):
        return {}  # the user has renamed them
    return {
        "connectivities": record["connectivities"][places][:, places],
        **{name: record[name][places] for name in ("spreads", "groups") if name in record},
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
