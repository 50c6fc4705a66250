"""Writing a fit into the AnnData of its cells."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import distr
from distr.single_cell.assembly import text_index

if TYPE_CHECKING:
    from anndata import AnnData


def annotate(
    adata: AnnData, fit: distr.DistR, cells: np.ndarray, key: str, settings: dict[str, Any]
) -> None:
    """`cells` are the rows that were fitted. What an earlier fit wrote under `key` is replaced."""
    for stale in (key, *adata.uns.get(key, {}).get("levels", ())):
        if stale != key:
            adata.obs.drop(columns=stale, inplace=True, errors="ignore")
            adata.obsm.pop(f"X_{stale}", None)
            adata.uns.pop(stale, None)
        adata.uns.pop(f"{stale}_colors", None)  # scanpy's
    adata.obsm.pop(f"X_{key}_samples", None)

    def of_all(values: np.ndarray, missing: float) -> np.ndarray:
        everyone = np.full((adata.n_obs, *values.shape[1:]), missing, values.dtype)
        everyone[cells] = values
        return everyone

    keys = [*(f"{key}_{len(level.weights)}" for level in fit.levels_[:-1]), key]
    params = {name: value for name, value in settings.items() if isinstance(value, str | Real)}
    for depth, (name, level) in enumerate(zip(keys, fit.levels_, strict=True)):
        names = text_index(range(len(level.weights)))
        adata.obs[name] = pd.Categorical.from_codes(of_all(level.labels, -1), names)
        adata.obsm[f"X_{name}"] = of_all(level.embedding[level.labels], np.nan)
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
    adata.uns[key] |= {"loss": fit.loss_, "converged": fit.converged_}
    if fit.sample_embedding_ is not None:
        adata.obsm[f"X_{key}_samples"] = of_all(fit.sample_embedding_, np.nan)
