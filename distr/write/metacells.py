"""The metacells as an AnnData, from plain arrays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from distr.clustering.louvain import communities
from distr.clustering.majority import majority, membership
from distr.runtime.extras import require_anndata

if TYPE_CHECKING:
    from anndata import AnnData

_NEIGHBORS = 10


def assemble(
    sums: sparse.csr_array,
    labels: np.ndarray,
    embedding: np.ndarray,
    genes: Any = None,
    annotations: Mapping[str, Any] | None = None,
    key: str = "distr",
    *,
    spreads: np.ndarray | None = None,
    connectivities: Any = None,
    groups: np.ndarray | None = None,
) -> AnnData:
    """One row for each row of `embedding`, with the `sums` of the counts of the cells so labelled.

    `genes` is their names, or a table with a row for each. `obs` gets "size", and for each of the
    cells' `annotations` as NAME the mean of a measurement, or the majority of anything else with
    its share as NAME_purity. A cell with the label -1 is left out.
    """
    anndata = require_anndata()
    n = len(embedding)
    obs = pd.DataFrame(
        {"size": np.bincount(labels[labels >= 0], minlength=n)}, text_index(range(n))
    )
    if spreads is not None:
        obs["spread"] = spreads
    for name, values in (annotations or {}).items():
        measured = _is_measured(pd.Series(values), labels)
        if name in obs:
            name += "_mean" if measured else "_majority"
        if measured:
            means = pd.Series(values).astype(float).groupby(labels).mean()
            obs[name] = means.reindex(range(n)).to_numpy()
        else:
            obs[name], obs[f"{name}_purity"] = _commonest(values, labels, n)
    if isinstance(genes, pd.DataFrame):
        var = genes.copy()
    else:
        var = pd.DataFrame(index=text_index(range(sums.shape[1]) if genes is None else genes))
    X = sparse.csr_matrix(sums)  # the class that all tools take
    adata = anndata.AnnData(X, obs, var, obsm={f"X_{key}": np.array(embedding)})
    if connectivities is not None:
        _add_graph(adata, sparse.csr_array(connectivities), groups)
    return adata


def _add_graph(adata: AnnData, graph: sparse.csr_array, groups: np.ndarray | None) -> None:
    """As `scanpy.pp.neighbors` leaves one, so that scanpy's tools take it.

    PAGA counts the entries of `distances` whatever their size, so only strong links have one.
    It fails if none of them joins two clusters. Then the two largest get a very long one.
    """
    links = graph.tocoo()
    ranks = pd.Series(-links.data).groupby(links.row).rank(method="first").to_numpy()
    near = ranks <= _NEIGHBORS
    heads, tails, lengths = links.row[near], links.col[near], 1 / links.data[near]
    for clusters in [communities(graph)] + ([] if groups is None else [groups]):
        largest = np.argsort(-np.bincount(clusters), kind="stable")[:2]
        if clusters.min() < clusters.max() and (clusters[heads] == clusters[tails]).all():
            head, tail = (clusters == largest[:, None]).argmax(axis=1)
            heads, tails = np.r_[heads, head], np.r_[tails, tail]
            lengths = np.r_[lengths, 2 * lengths.max(initial=1)]
    adata.obsp["distances"] = sparse.csr_matrix((lengths, (heads, tails)), graph.shape)
    adata.obsp["connectivities"] = sparse.csr_matrix(graph)
    adata.uns["neighbors"] = {
        "connectivities_key": "connectivities",
        "distances_key": "distances",
        "params": {"n_neighbors": min(_NEIGHBORS + 1, adata.n_obs), "method": "umap"},
    }


def text_index(names: Any) -> pd.Index:
    """Plain strings: not every reader of .h5ad files knows the string type of pandas 3."""
    return pd.Index([str(name) for name in names], dtype=object)


def categorical(values: Any) -> pd.Categorical:
    classes = pd.Categorical(values)
    if pd.api.types.is_string_dtype(classes.categories):
        return classes.rename_categories(text_index(classes.categories))
    return classes


def _is_measured(values: pd.Series, labels: np.ndarray) -> bool:
    """Whole numbers may be either. Codes are few, or else shared by the cells of a metacell."""
    if not pd.api.types.is_any_real_numeric_dtype(values) or (known := values.dropna()).empty:
        return False
    if (known % 1 != 0).any():
        return True
    shared = values.groupby(labels).value_counts().groupby(level=0).max().sum()
    return known.nunique() > 2 * len(known) ** 0.5 and shared <= len(known) / 2


def _commonest(values: Any, labels: np.ndarray, n: int) -> tuple[pd.Categorical, np.ndarray]:
    """The commonest value in each group, with its share. Cells without a value have no vote."""
    classes = categorical(values)
    blank = [k for k, name in enumerate(classes.categories) if not str(name).strip()]
    codes = np.where(np.isin(classes.codes, blank), -1, classes.codes.astype(np.int64))
    winners, purity = majority(codes[labels >= 0], membership(labels[labels >= 0], n))
    return pd.Categorical.from_codes(winners, dtype=classes.dtype), purity
