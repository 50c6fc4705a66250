"""The page for a fit in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from distr.fit.joint import JointFit, held
from distr.fit.levels import Level
from distr.fit.naming import Naming
from distr.fit.spread import spreads
from distr.fit.traits import Traits, with_words
from distr.read.contents import Contents
from distr.read.names import as_text
from distr.samples import validation
from distr.samples.blocks import in_memory
from distr.samples.counts import are_counts
from distr.write.page import SPREAD, Map, Page, page

_MOST_CLASSES = 200


def explore(
    fit: Any,
    X: Any = None,
    labels: Any = None,
    *,
    names: Any = None,
    images: Any = None,
    text: Any = None,
    key: str = "distr",
    title: str = "distr",
) -> Page:
    """Make an interactive map, which shows in a notebook and has the method `save(path)`.

    The page holds all that it is given of each sample, so share it only as you would share the
    data. To stay under 50 MB it may leave out the samples past a million, the ends of long texts,
    the least variable features or the values of single samples, and it then says so.

    Parameters
    ----------
    fit : Fit, fitted estimator or AnnData
        A fit of one data set or of several views, or an AnnData that `single_cell.reduce` has
        annotated. The AnnData brings its own genes, names and categorical columns.
    X : matrix, optional
        The fitted features, to colour by and to name the groups by. A DataFrame gives them names.
    labels : array, dictionary or DataFrame, optional
        A class for each sample, or several such columns. With several views, the samples are
        those of all views in turn. The default is the labels of the fit.
    names : array, optional
        A name for each sample.
    images : array, optional
        An image for each sample.
    text : array, optional
        A text for each sample, to read and search. Its words name the groups.
    key : str, default "distr"
        The name under which an AnnData holds the fit.
    title : str, default "distr"
        The title of the page.
    """
    if hasattr(fit, "obsm"):
        drawn, cells = _from_anndata(fit, key)
        return _page(drawn, cells, title, list(fit.uns[key].get("warnings", ())), named=False)
    fit = held(fit)
    views = fit.views if isinstance(fit, JointFit) else [fit]
    if labels is None and all(view.classes is not None for view in views):
        labels = np.concatenate([view.classes for view in views])
    X, names = map(validation.with_known_shape, (validation.unwrapped(X), names))
    several = isinstance(labels, Mapping | pd.DataFrame)
    columns = dict(labels.items()) if several else {getattr(labels, "name", "") or "Labels": labels}
    columns = {
        str(name): validation.with_known_shape(y) for name, y in columns.items() if y is not None
    }
    if isinstance(fit, JointFit):
        of_view = [f"view {v}" for v, own in enumerate(fit.labels_) for _ in own]
        columns = {"View": of_view, **columns}
    unplaced = np.concatenate([view.labels_ for view in views]) < 0
    size = len(unplaced)
    for what, values in {"X": X, "names": names, "images": images, "text": text, **columns}.items():
        if values is not None and np.shape(values)[:1] != (size,):
            raise ValueError(
                f"{what} has the shape {np.shape(values)}. Give {size} rows, one per sample."
            )

    named = list(map(str, X.columns)) if isinstance(X, pd.DataFrame) else None
    if X is not None and not hasattr(X, "to_delayed"):
        X = validation.checked_data(X)
    samples = Contents(
        np.empty((size, 0)) if X is None else X,
        names=None if names is None else list(map(str, names)),
        images=None if images is None else np.asarray(images),
        features=named,
        texts=None if text is None else np.array(as_text(text), object),
        colors={name: np.asarray(y, object) for name, y in columns.items()},
        empty=unplaced,
    ).without_empty()
    placed = [view.without_unplaced() for view in views]
    if isinstance(fit, JointFit):
        drawn = Map.of_views(replace(fit, views=placed))
    else:
        drawn = Map.of(placed[0], None if X is None else samples.X)
    return _page(drawn, samples, title, fit.warnings, named=fit.naming is not None and text is None)


def _page(drawn: Map, samples: Contents, title: str, warnings: Sequence[str], named: bool) -> Page:
    """Groups that are not `named` yet get their names from the `samples`."""
    finest = drawn.levels[-1]
    groups = np.zeros(len(finest.weights), int) if drawn.groups is None else drawn.groups
    traits = with_words(Traits.of(samples, finest.labels, groups), samples, finest.labels, groups)
    if not named:
        drawn = replace(drawn, names=Naming.of(traits, samples, finest, groups).names)
    return Page(page(drawn, samples, title, {}, warnings, traits))


def _from_anndata(adata: Any, key: str) -> tuple[Map, Contents]:
    if "embedding" not in adata.uns.get(key, ()) or key not in adata.obs:
        raise ValueError(
            f"adata has no uns[{key!r}] with a fit. Call distr.single_cell.reduce first."
        )
    keys, cells = [*adata.uns[key].get("levels", ()), key], adata.obs[key].notna().to_numpy()
    adata, levels = adata[cells], []
    for name in keys:
        record, labels = adata.uns[name], adata.obs[name].to_numpy(str).astype(np.int64)
        medoids = pd.Series(np.arange(adata.n_obs), adata.obs_names).groupby(level=0).first()
        if not np.isin(record["medoids"], medoids.index).all():
            raise ValueError("Cells were removed or renamed since reduce. Call it again on these.")
        parts = record["embedding"], record["weights"], medoids[record["medoids"]].to_numpy()
        levels.append(Level(labels, *parts, record.get("parents")))

    params = adata.uns[key]["params"]
    fitted = adata.obsm.get(params.get("use_rep", ""))
    scores = {}
    if fitted is not None:
        scores[SPREAD] = spreads(in_memory(fitted)[:, : params.get("n_pcs")], levels)
    genes = adata.raw or adata
    X = sparse.csr_array((adata.n_obs, 0)) if genes.X is None else in_memory(genes.X)
    groups = adata.uns[key].get("groups")
    ours = [*keys, *[f"{key}_group"] * (groups is not None)]
    columns = adata.obs.drop(columns=ours, errors="ignore").select_dtypes(
        ["category", "object", "string", "bool"]
    )
    samples = Contents(
        X,
        names=list(adata.obs_names),
        features=list(genes.var_names),
        single_cell=True,
        counts=bool(X.shape[1]) and are_counts(X),
        colors={name: y for name, y in columns.items() if y.nunique() <= _MOST_CLASSES},
    )
    radius = params["curvature"] ** -0.5 if params.get("model") == "hyperbolic" else None
    return Map(levels, adata.obsm.get(f"X_{key}_samples"), radius, scores, groups=groups), samples
