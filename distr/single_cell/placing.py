"""New cells on the map of a reference."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from distr.fit.assignment import Vote
from distr.fit.placement import Known, Placed, Reference
from distr.fit.placer import Placer
from distr.fit.record import Fit
from distr.prepare.preparation import Preparation
from distr.read.contents import Layout
from distr.runtime.cautions import warn
from distr.runtime.threads import threads
from distr.samples import Features, validation
from distr.samples.metrics import in_metric
from distr.single_cell import sources

if TYPE_CHECKING:
    from anndata import AnnData


def on_cells(adata: AnnData, reference: AnnData, key: str, labels: str | None) -> Placed:
    """Among the cells that `reduce` annotated under `key`."""
    if "embedding" not in reference.uns.get(key, ()) or key not in reference.obs:
        raise ValueError(f"The reference has no uns[{key!r}] with a fit. Call reduce on it first.")
    record, fitted = reference.uns[key], reference.obs[key].notna().to_numpy()
    params, prototypes = record["params"], reference.obs[key][fitted].to_numpy(str).astype(np.int64)
    if "use_rep" not in params or params.get("metric") == "precomputed" or "affinity" in params:
        raise ValueError(
            "The reference was reduced from its graph, which has no place for new cells. Reduce it "
            "with use_rep, on a representation that the new cells share."
        )
    _check_shared(adata, reference, params["use_rep"])
    own = sources.chosen(reference, params["use_rep"], params.get("n_pcs"), None)[0].X[fitted]
    width = None if params["use_rep"] == "X" else own.shape[1]
    cells = sources.chosen(adata, params["use_rep"], width, None)[0]
    if n_empty := adata.n_obs - len(cells.placed):
        warn(f"{n_empty:,} of the {adata.n_obs:,} cells have no counts, and get no metacell.")
    own = in_metric(validation.checked_data(own, new=True), params["metric"])

    known = None
    if labels is not None:
        classes = sources.entry(reference.obs, "obs", "labels", labels)[fitted]
        known = Known.of(classes, prototypes, np.arange(len(prototypes)))
    positions = reference.obsm.get(f"X_{key}_samples")
    on_map = Reference(
        Vote(prototypes, Features(own, params["neighbors"])),
        record["embedding"],
        positions=None if positions is None else np.asarray(positions)[fitted],
    )
    layout = Layout(own.shape[1], cells.features, part=cells.part)
    placer = Placer(Preparation(layout, params["metric"]), on_map)
    with threads(None):
        placed = placer.place(cells.X[cells.placed], cells.features, None, known)
    return placed.spread(cells.placed, adata.n_obs)


def _check_shared(adata: AnnData, reference: AnnData, use_rep: str) -> None:
    if use_rep == "X" and not adata.var_names.equals(reference.var_names):
        raise ValueError(
            "The reference was reduced from X, and the new cells have other genes or another order "
            "of them. Give adata[:, reference.var_names]."
        )
    if use_rep == "X_pca" and "PCs" in adata.varm and "PCs" in reference.varm:
        axes = adata.varm["PCs"], reference.varm["PCs"]
        if adata.var_names.equals(reference.var_names) and np.array_equal(*axes):
            return
        raise ValueError(
            "The new cells have principal components of their own, which do not compare with the "
            "reference's. Project them on its axes, as scanpy.tl.ingest does, and delete their "
            "varm['PCs']."
        )


def on_fit(adata: AnnData, fit: Fit, layer: str | None) -> Placed:
    """The fit reads and prepares the cells as its own were."""
    if layer is None:
        return fit.place(adata)
    sources.entry(adata.layers, "layers", "layer", layer)
    layout = replace(fit.preparation.layout, part=f"layers/{layer}")
    return replace(fit, preparation=replace(fit.preparation, layout=layout)).place(adata)
