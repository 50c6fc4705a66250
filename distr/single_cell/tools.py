"""The two calls on an AnnData."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from copy import deepcopy
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

import distr
from distr.single_cell.assembly import assemble, text_index
from distr.single_cell.counts import are_counts, row_blocks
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
    neighbors_key: str | None = None,
    batch_key: str | None = None,
    key_added: str = "distr",
    copy: bool = False,
    random_state: Any = 0,
    **parameters: Any,
) -> AnnData | None:
    """Group the cells into metacells, and place those on a map.

    Writes each cell's metacell to `obs[key_added]`, that metacell's coordinates to
    `obsm["X_" + key_added]`, and the settings and the loss to `uns[key_added]`.

    Parameters
    ----------
    n_prototypes, cells_per_metacell
        The number of metacells, or their mean size. With neither, the default of `DistR`.
    use_rep
        A key of `obsm`, or "X". By default "X_pca", or without it the neighbour graph.
    neighbors_key
        Take the graph of `scanpy.pp.neighbors` as the affinity. Its usual key is "neighbors".
    batch_key
        A column of `obs`. Each metacell then keeps to one of its values. All share one map.
    copy
        Return an annotated copy, in memory, and leave `adata` as it is.
    random_state, **parameters
        For `DistR`, such as `model` or `perplexity`.
    """
    _check_type(adata)
    if adata.isbacked and adata.is_view and not copy:
        raise ValueError("A view of a file cannot be annotated in place. Pass copy=True.")
    batches = None if batch_key is None else _entry(adata.obs, "obs", "batch_key", batch_key)
    if cells_per_metacell is not None:
        if n_prototypes is not None:
            raise ValueError("Give n_prototypes or cells_per_metacell, not both.")
        n_prototypes = prototype_count(adata.n_obs, cells_per_metacell, batches)

    X, source = _input(adata, use_rep, neighbors_key)
    if "neighbors_key" in source:
        parameters["affinity"] = "precomputed"
    fit = distr.DistR(n_prototypes, random_state=random_state, **parameters)
    fit.fit(X, batches=batches)

    if copy:
        adata = adata.to_memory(copy=True) if adata.isbacked else adata.copy()
    names = text_index(range(len(fit.weights_)))
    settings = {**fit.get_params(), **source}
    settings.update(cells_per_metacell=cells_per_metacell, batch_key=batch_key)
    adata.obs[key_added] = pd.Categorical.from_codes(fit.labels_, names)
    adata.obsm[f"X_{key_added}"] = fit.embedding_[fit.labels_]
    adata.uns.pop(f"{key_added}_colors", None)  # scanpy's, for the metacells of an earlier call
    adata.uns[key_added] = {
        "params": {k: v for k, v in settings.items() if isinstance(v, str | Real)},
        "embedding": fit.embedding_,
        "weights": fit.weights_,
        "medoids": adata.obs_names[fit.medoids_].to_numpy(object),
        "loss": fit.loss_,
        "converged": fit.converged_,
        "version": distr.__version__,
    }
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
    the values of `adata.obs[key]`. A subset of the cells gives the metacells that it still has.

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
    firsts = np.unique(groups.codes, return_index=True)[1]
    if groups.isna().any() or not np.array_equal(points[firsts][groups.codes], points):
        raise ValueError(
            f"obs[{key!r}] and obsm['X_{key}'] do not come from one call of reduce, as happens "
            "when objects are joined. Call reduce on the joined cells, with batch_key."
        )
    names = [labels] if isinstance(labels, str) else labels
    annotations = {name: _entry(adata.obs, "obs", "labels", name) for name in names}
    counts, genes = _counts(adata, layer, use_raw, check_counts)

    result = assemble(counts, groups.codes, points[firsts], genes, annotations, key)
    result.obs_names = text_index(groups.categories)
    params = adata.uns.get(key, {}).get("params", {})
    batch_key = params.get("batch_key")
    if batch_key in adata.obs and batch_key not in result.obs:
        result.obs[batch_key] = adata.obs[batch_key].array[firsts]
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


def _entry(table: Any, table_name: str, argument: str, key: str) -> Any:
    if key not in table:
        raise ValueError(f"{argument}={key!r} is not in adata.{table_name}, {_listing(table)}.")
    return table[key]


def _listing(keys: Collection[Any]) -> str:
    names = ", ".join(repr(key) for key in keys if key is not None)
    return f"which has {names}" if names else "which is empty"


def _input(adata: AnnData, use_rep: str | None, neighbors_key: str | None) -> tuple[Any, dict]:
    """The features or the graph, and the argument that names it."""
    if use_rep is not None and neighbors_key is not None:
        raise ValueError("Give use_rep or neighbors_key, not both.")
    if use_rep is None and neighbors_key is None:
        if "X_pca" in adata.obsm:
            use_rep = "X_pca"
        elif "neighbors" in adata.uns:
            neighbors_key = "neighbors"
        else:
            raise ValueError(
                "adata has neither obsm['X_pca'] nor a neighbour graph. Run scanpy.pp.pca first, "
                f"or set use_rep to 'X' or to a key of adata.obsm, {_listing(adata.obsm)}."
            )
    if neighbors_key is not None:
        record = _entry(adata.uns, "uns", "neighbors_key", neighbors_key)
        name = record.get("connectivities_key", "connectivities")
        return _entry(adata.obsp, "obsp", "The graph", name), {"neighbors_key": neighbors_key}
    assert use_rep is not None
    X = _matrix(adata) if use_rep == "X" else _entry(adata.obsm, "obsm", "use_rep", use_rep)
    if hasattr(X, "to_memory"):  # sparse, on disk
        X = sparse.vstack([block for _, block in row_blocks(X)])
    return X, {"use_rep": use_rep}


def _matrix(adata: AnnData) -> Any:
    if adata.X is None:
        raise ValueError("adata.X is empty. Name a layer or a representation instead.")
    return adata.X


def _counts(adata: AnnData, layer: str | None, use_raw: bool, check: bool) -> tuple[Any, Any]:
    """The matrix to sum, and the table of its genes."""
    if use_raw and layer is not None:
        raise ValueError("Give layer or use_raw, not both.")
    if use_raw and adata.raw is None:
        raise ValueError("use_raw=True, but adata.raw is empty. Name a layer, or use X.")
    if use_raw:
        where, counts, genes = "raw.X", adata.raw.X, adata.raw.var
    elif layer is not None:
        counts = _entry(adata.layers, "layers", "layer", layer)
        where, genes = f"layers[{layer!r}]", adata.var
    else:
        where, counts, genes = "X", _matrix(adata), adata.var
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
    return counts, genes
