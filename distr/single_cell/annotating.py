"""Writing a fit into the AnnData of its cells."""

from __future__ import annotations

from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

import distr
from distr.clustering.majority import membership
from distr.fit.placement import Placed, connectivities, padded
from distr.fit.record import Fit
from distr.fit.spread import spreads
from distr.samples import Matrix
from distr.write.metacells import categorical, text_index

if TYPE_CHECKING:
    from anndata import AnnData


def annotate(
    adata: AnnData,
    fit: Fit,
    X: Matrix | None,
    cells: np.ndarray,
    key: str,
    settings: dict[str, Any],
) -> None:
    """`cells` are the rows that were fitted, and X their features if they had any."""
    _remove(adata, key)

    of_all = partial(padded, rows=cells, size=adata.n_obs)
    keys = [*(f"{key}_{len(level.weights)}" for level in fit.levels_[:-1]), key]
    params = {name: value for name, value in settings.items() if isinstance(value, str | Real)}
    for depth, (name, level) in enumerate(zip(keys, fit.levels_, strict=True)):
        names = text_index(range(len(level.weights)))
        adata.obs[name] = pd.Categorical.from_codes(of_all(level.labels), names)
        adata.obsm[f"X_{name}"] = of_all(level.embedding[level.labels])
        adata.uns[name] = {
            # A coarser level pools the batches.
            "params": {k: v for k, v in params.items() if name == key or k != "batch_key"},
            "embedding": level.embedding,
            "weights": level.weights,
            "medoids": adata.obs_names[cells[level.medoids]].to_numpy(object),
            "n_empty": adata.n_obs - len(cells),
            "version": distr.__version__,
        }
        if depth:
            adata.uns[name] |= {"parents": level.parents, "levels": np.array(keys[:depth], object)}
    links = fit.reference.links
    for name, level in zip(keys[::-1], fit.levels_[::-1], strict=True):
        adata.uns[name]["connectivities"] = sparse.csr_matrix(connectivities(links))
        if level.parents is not None:
            up = membership(level.parents, level.parents.max() + 1)
            links = up.T @ links @ up
    if X is not None:
        for name, spread in zip(keys, spreads(X, fit.levels_), strict=True):
            adata.uns[name]["spreads"] = spread
    groups, numbers = fit.groups_, text_index(range(fit.groups_.max() + 1))
    adata.obs[f"{key}_group"] = pd.Categorical.from_codes(of_all(groups[fit.labels_]), numbers)
    adata.uns[key] |= {"groups": groups, "loss": fit.loss_, "converged": fit.converged_}
    if fit.warnings:
        adata.uns[key]["warnings"] = np.array(fit.warnings, object)
    if fit.sample_embedding_ is not None:
        adata.obsm[f"X_{key}_samples"] = of_all(fit.sample_embedding_)


def annotate_placed(
    adata: AnnData, placed: Placed, embedding: np.ndarray, key: str, labels: str
) -> None:
    """`embedding` has the reference's metacells, and `labels` names its classes."""
    _remove(adata, key)
    unplaced = placed.labels < 0
    adata.obs[key] = pd.Categorical.from_codes(placed.labels, text_index(range(len(embedding))))
    adata.obsm[f"X_{key}"] = np.where(unplaced[:, None], np.nan, embedding[placed.labels])
    adata.obsm[f"X_{key}_samples"] = placed.embedding
    columns: dict[str, Any] = {"confidence": placed.confidence, "novelty": placed.novelty}
    columns |= {"unknown": placed.unknown, "unknown_markers": categorical(placed.markers)}
    if placed.classes is not None:
        columns[labels] = categorical(placed.classes)
        columns[f"{labels}_confidence"] = placed.class_confidence
    names = [f"{key}_{name}" for name in columns]
    for name, values in zip(names, columns.values(), strict=True):
        adata.obs[name] = values
    adata.uns[key] = {"n_empty": int(unplaced.sum()), "placed": np.array(names, object)}


def _remove(adata: AnnData, key: str) -> None:
    """What an earlier `reduce` or `place` wrote, but for `key` itself, which is replaced."""
    record = adata.uns.get(key, {})
    groups = [f"{key}_group"] * ("groups" in record)
    for stale in (*record.get("levels", ()), *record.get("placed", ()), *groups):
        adata.obs.drop(columns=stale, inplace=True, errors="ignore")
        adata.obsm.pop(f"X_{stale}", None)
        adata.uns.pop(stale, None)
        adata.uns.pop(f"{stale}_colors", None)  # scanpy's
    adata.uns.pop(f"{key}_colors", None)
    adata.obsm.pop(f"X_{key}_samples", None)
