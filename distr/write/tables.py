"""A fit as the tables that the command writes."""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from distr.clustering.majority import majority, membership
from distr.fit.joint import JointFit
from distr.fit.levels import Level, ancestors
from distr.fit.markers import Markers
from distr.fit.naming import Naming
from distr.fit.placement import Placed
from distr.fit.record import Fit
from distr.plots.classes import Classes
from distr.read.contents import Contents
from distr.read.table.numbers import is_number
from distr.samples.counts import sum_by_prototype
from distr.samples.kmeans import centroids

# With the bytes of each number apart, gzip's quickest level packs counts better than its usual one.
_PACKING = {"compression": "gzip", "compression_opts": 1, "shuffle": True}

Spreads = Sequence[np.ndarray]  # for each level; none after a fit of a precomputed matrix


def assignments(fit: Fit, read: Contents) -> bytes:
    """Each sample's prototype at every level, and any position of its own, in input order."""
    columns = {"prototype": range(len(fit.weights_)), **_levels(fit.levels_)}
    own = {} if fit.sample_embedding_ is None else coordinates(fit.sample_embedding_, "sample_z")
    return csv(by_sample(fit.labels_, read, columns) | own | _group(fit, fit.labels_))


def placements(placed: Placed, samples: Contents, fit: Fit) -> bytes:
    """Each new sample's prototype in a saved fit, what is known of that, and its own placement."""
    columns: dict[str, Any] = {"prototype": range(len(fit.weights_)), **coordinates(fit.embedding_)}
    own = {} if placed.classes is None else {"label": placed.classes.tolist()}
    own |= _looked_up(_levels(fit.levels_), placed.labels)
    own |= coordinates(placed.embedding, "sample_z") | {"confidence": placed.confidence.tolist()}
    if placed.class_confidence is not None:
        own["label_confidence"] = placed.class_confidence.tolist()
    unknown = np.where(placed.labels < 0, "", placed.unknown.astype(int).astype(str))
    own |= {"novelty": placed.novelty.tolist(), "unknown": unknown.tolist()}
    if pd.notna(placed.markers).any():
        own["unknown_markers"] = placed.markers.tolist()
    return csv(by_sample(placed.labels, samples, columns) | own | _group(fit, placed.labels))


def of_views(fit: JointFit, read: Sequence[Contents], titles: Sequence[str]) -> tuple[bytes, bytes]:
    """assignments.csv and prototypes.csv."""
    shared: dict[str, Any] = {"prototype": range(len(fit.weights_)), **coordinates(fit.embedding_)}
    shared["confidence"] = fit.confidence_.tolist()
    if (names := fit.views[0].majority) is not None:
        shared["label"] = names.tolist()
    last = {"unmatched": fit.unmatched_.astype(int).tolist(), "group": fit.groups_.tolist()}
    lines: dict[str, list[Any]] = {}
    for title, view, labels in zip(titles, read, fit.labels_, strict=True):
        own = {"view": [title] * len(labels), **by_sample(labels, view, shared | last)}
        for name, values in own.items():
            lines.setdefault(name, []).extend(values)
    weights = {f"weight_{view}": row for view, row in enumerate(fit.view_weights_.tolist())}
    return csv(lines), csv({**shared, "weight": fit.weights_.tolist(), **weights, **last})


def prototypes(fit: Fit, samples: Contents, spreads: Spreads) -> bytes:
    """Each prototype's weight, number of samples, medoid, coordinates and what is known of it."""
    columns = _described(fit.levels_[-1], samples)
    if samples.batches is not None:
        columns["batch"] = samples.batches[fit.medoids_].tolist()
    columns |= _levels(fit.levels_)
    columns |= {"spread": spreads[-1].tolist()} if spreads else {}
    return csv(columns | {"group": fit.groups_.tolist()})


def of_groups(fit: Fit | JointFit, titles: Sequence[str] = ()) -> dict[str, Any]:
    """groups.csv. It ends with each group's share of each batch, or of each view so titled."""
    views, groups = fit.views if isinstance(fit, JointFit) else [fit], fit.groups_
    placed = [view.labels_ >= 0 for view in views]
    homes = [groups[view.labels_[rows]] for view, rows in zip(views, placed, strict=True)]
    weights = np.bincount(groups, fit.weights_)
    sizes = [np.bincount(own, minlength=len(weights)) for own in homes]
    columns = {
        "group": range(len(weights)),
        "name": fit.group_names,
        "size": np.sum(sizes, axis=0).tolist(),
        "weight": weights.tolist(),
        **coordinates(centroids(fit.embedding_, fit.weights_, groups, len(weights))),
    }
    parts = dict(zip(titles, sizes, strict=False))
    if isinstance(fit, Fit) and fit.classes is not None and sizes[0].all():
        columns["label"], columns["purity"] = commonest(fit.classes[placed[0]], homes[0])
    if isinstance(fit, Fit) and fit.batches_ is not None:
        batches = Classes.of(fit.batches_, len(groups))
        of_prototypes = np.bincount(fit.labels_[placed[0]], minlength=len(groups))
        for code, batch in enumerate(batches.names):
            parts[batch] = np.bincount(groups, of_prototypes * (batches.codes == code))
    return columns | {f"share_{name}": (n / (n.sum() or 1)).tolist() for name, n in parts.items()}


def of_markers(naming: Naming | None) -> dict[str, list[Any]]:
    """markers.csv, which is a header alone if the samples have no features."""
    if naming is None or naming.markers is None:
        return {field.name: [] for field in fields(Markers)}
    columns = {name: values.tolist() for name, values in vars(naming.markers).items()}
    return columns | {"prototype": [None if k < 0 else k for k in columns["prototype"]]}


def markers_of_views(fit: JointFit, titles: Sequence[str]) -> bytes:
    columns: dict[str, list[Any]] = {}
    for title, view in zip(titles, fit.views, strict=True):
        own = of_markers(view.naming)
        for name, values in (own | {"view": [title] * len(own["group"])}).items():
            columns.setdefault(name, []).extend(values)
    return csv(columns)


def _group(fit: Fit, labels: np.ndarray) -> dict[str, list[Any]]:
    return _looked_up({"group": fit.groups_.tolist()}, labels)


def levels(fit: Fit, samples: Contents, spreads: Spreads) -> bytes:
    """The same for the prototypes of the coarser levels, each with its parent."""
    columns: dict[str, list[Any]] = {}
    for depth, level in enumerate(fit.levels_[:-1]):
        n = len(level.weights)
        parents = [""] * n if level.parents is None else level.parents.tolist()
        for name, values in {
            "level": [n] * n,
            **_described(level, samples),
            "parent": parents,
            **({"spread": spreads[depth].tolist()} if spreads else {}),
        }.items():
            columns.setdefault(name, []).extend(values)
    return csv(columns)


def _described(level: Level, samples: Contents) -> dict[str, Any]:
    columns = {
        "prototype": range(len(level.weights)),
        "weight": level.weights.tolist(),
        "size": np.bincount(level.labels).tolist(),
        "medoid": [samples.names[i] if samples.names else str(i) for i in level.medoids],
        **coordinates(level.embedding),
    }
    if samples.labels is not None:
        columns["label"], columns["purity"] = commonest(samples.labels, level.labels)
    return columns


def _levels(levels: Sequence[Level]) -> dict[str, list[int]]:
    return {f"level_{size}": above.tolist() for size, above in ancestors(levels).items()}


def commonest(y: np.ndarray, labels: np.ndarray) -> tuple[list[str], list[float | str]]:
    """The commonest class among each prototype's labelled members, and its share of them.

    Both are empty for a prototype without such members.
    """
    classes = Classes.of(y, len(labels))
    winners, purity = majority(classes.codes, membership(labels, labels.max() + 1))
    names = [*classes.names, ""]
    return [names[c] for c in winners], ["" if math.isnan(p) else p for p in purity.tolist()]


def metacells(fit: Fit, samples: Contents, spreads: Spreads, sums: Any) -> bytes:
    """The counts summed by prototype, as an .h5ad file. Those `sums` may be at hand already."""
    import h5py
    from anndata.io import write_elem

    from distr.write.metacells import assemble, categorical, text_index

    known = {"label": samples.labels, "batch": samples.batches}
    annotations = {
        name: categorical(values) for name, values in known.items() if values is not None
    }
    counts = samples.summands or samples
    adata = assemble(
        sum_by_prototype(counts.X, fit.labels_, len(fit.weights_)) if sums is None else sums,
        fit.labels_,
        fit.embedding_,
        counts.features,
        annotations,
        spreads=spreads[-1] if spreads else None,
        connectivities=fit.connectivities_,
        groups=fit.groups_,
    )
    names = sample_names(samples)
    adata.obs["medoid"] = np.array([names[i] for i in fit.medoids_], dtype=object)
    for name, above in _levels(fit.levels_).items():
        adata.obs[name] = pd.Categorical.from_codes(above, text_index(range(max(above) + 1)))
    numbers = range(len(fit.group_names))
    for name, titles in (("group", numbers), ("group_name", fit.group_names)):
        adata.obs[name] = pd.Categorical.from_codes(fit.groups_, text_index(titles))
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        neighbors = adata.uns.pop("neighbors")  # whose scalars HDF5 cannot pack
        write_elem(file, "/", adata, dataset_kwargs=_PACKING)
        write_elem(file["uns"], "neighbors", neighbors)
    return content.getvalue()


def by_sample(
    labels: np.ndarray, samples: Contents, of_prototypes: Mapping[str, Any]
) -> dict[str, Any]:
    """Columns with a line for each sample. Those of a sample with the label -1 are empty."""
    return {"sample": sample_names(samples), **_looked_up(of_prototypes, labels)}


def _looked_up(columns: Mapping[str, Any], places: np.ndarray) -> dict[str, list[Any]]:
    chosen = places.tolist()
    return {name: [row[k] if k >= 0 else "" for k in chosen] for name, row in columns.items()}


def sample_names(samples: Contents) -> Sequence[str]:
    return samples.names or [str(i) for i in range(samples.X.shape[0])]


def coordinates(embedding: np.ndarray, prefix: str = "z") -> dict[str, list[float]]:
    return {f"{prefix}{j}": z for j, z in enumerate(embedding.T.tolist(), start=1)}


def csv(columns: Mapping[str, Iterable[Any]]) -> bytes:
    rows = chain([columns], zip(*columns.values(), strict=True))
    lines = (",".join(map(_cell, row)) + "\n" for row in rows)
    return "".join(lines).encode(errors="backslashreplace")  # a file's name need not be Unicode


def _cell(value: object) -> str:
    """Behind an apostrophe if a spreadsheet would run it, and in quotes if one would split it."""
    if not isinstance(value, str):
        return "" if value is None or value != value else str(value)  # None and NaN are empty
    if value.lstrip().startswith(("=", "+", "-", "@")) and not is_number(value):
        value = f"'{value}"
    return '"' + value.replace('"', '""') + '"' if set(value) & set(',;"\t\r\n') else value
