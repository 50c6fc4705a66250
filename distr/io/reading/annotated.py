"""An AnnData on disk, in HDF5 or Zarr.

Only the matrix and the columns asked for are loaded, so that a representation can be taken from an
atlas whose counts would not fit in memory.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from distr.io.contents import Contents
from distr.io.reading import elements, names
from distr.io.reading.elements import Origin, Store
from distr.io.reading.matrices import as_features, has_negatives
from distr.io.reading.options import Options
from distr.single_cell import genes, neighbors
from distr.single_cell.counts import are_counts, empty_cells


def read_anndata(root: Any, origin: Origin, options: Options) -> Contents:
    store, parts = Store(root, options.max_size, origin), _parts(root)
    part, most, reason = _choose(store, list(parts), options)
    if options.n_pcs and not part.startswith("obsm/"):
        raise ValueError(f"--n-pcs is for a representation, not for {part}. Leave it out.")
    if part.startswith("obsm/"):
        samples = _representation(store, part, parts[part], most, options)
    elif part.startswith("obsp/"):
        samples = Contents(
            as_features(store.matrix(parts[part])), features=store.index(root["obs"])
        )
    else:
        samples = _expression(store, part, parts[part], options)
    cells = store.index(root["obs"])
    if samples.X.shape != (len(cells), len(samples.features or ())):
        raise _misshapen(part)

    def column(flag: str, name: str) -> list[str]:
        found = names.find(elements.columns(root["obs"]), name, flag, "column")
        return store.column(root["obs"], found)

    others = names.listed(name for name in parts if name != part)
    notes = [f"Read {part}{reason}. With --use, it also offers {others}."] if others else []
    samples = replace(
        samples,
        names=column("--id", options.id) if options.id else cells,
        notes=(*notes, *samples.notes),
        part=part,
        single_cell=True,
    )
    derived = part.startswith("obs")
    if options.counts is None and (derived or has_negatives(samples.X)):
        samples = _with_empty(samples, store, parts)
        if derived and not (options.use or options.like) and "X" in parts:
            samples = replace(samples, summands=_summands(store, parts["X"], len(cells), options))
    return samples.annotated({f: column(f, name) for f, name in options.annotations.items()})


def _parts(root: Any) -> dict[str, Any]:
    """Every matrix with a row per cell, by the name that ``--use`` takes."""
    nodes = {"X": root.get("X"), "raw": _raw(root, "X")}
    nodes |= {group: root.get(group) for group in ("layers", "obsm", "obsp")}
    return {
        name + path: matrix
        for name, node in nodes.items()
        for path, matrix in elements.matrices(node).items()
    }


def _raw(root: Any, name: str) -> Any:
    return root.get(f"raw/{name}", root.get(f"raw.{name}"))  # the second before AnnData 0.7


def _choose(store: Store, parts: list[str], options: Options) -> tuple[str, int | None, str]:
    """The part, the number of its columns that scanpy used, and why it is that part."""
    if use := options.use:
        short = names.matches([part.partition("/")[2] or part for part in parts], use)
        use = parts[short[0]] if use not in parts and len(short) == 1 else use  # X_pca will do
        return names.choose(parts, use, "matrix"), None, ""
    if options.like and (fitted := options.like.part):
        if fitted not in parts:
            raise ValueError(
                f"the fit is of {fitted}, which this file lacks. With --use, name its like among "
                f"{names.listed(parts)}, or fit again on a matrix that both files have."
            )
        return fitted, None, ""
    reason = ""
    if options.n_pcs or not (options.like or options.precomputed or options.counts is not None):
        use_rep, most = _recorded(store)
        if use_rep and f"obsm/{use_rep}" in parts:
            return f"obsm/{use_rep}", most, ", on which its neighbours were built"
        if use_rep not in (None, "X"):
            reason = f", as it lacks the obsm/{use_rep} on which its neighbours were built"
        if options.n_pcs and "obsm/X_pca" in parts:
            return "obsm/X_pca", None, reason
    return "X" if "X" in parts else names.choose(parts, None, "matrix"), None, reason


def _recorded(store: Store) -> tuple[str | None, int | None]:
    nodes = {key: store.root.get(f"uns/neighbors/params/{key}") for key in neighbors.KEYS}
    given = {
        key: store.array(node)
        for key, node in nodes.items()
        if elements.is_array(node) and node.attrs.get("encoding-type") != "null"
    }
    return neighbors.recorded(given)


def _representation(
    store: Store, part: str, node: Any, most: int | None, options: Options
) -> Contents:
    matrix = store.matrix(node)
    width = matrix.shape[-1]
    features = [f"{part.removeprefix('obsm/')}_{j + 1}" for j in range(width)]
    if elements.is_frame(node):
        features = elements.text(node.attrs["column-order"])
    if (options.n_pcs or 0) > width:
        raise ValueError(f"{part} has {width} columns. Give at most --n-pcs {width}.")
    if options.like and features[: options.like.n_features] == options.like.features:
        most = options.like.n_features
    k = min(options.n_pcs or most or width, width)
    if k == width:
        return Contents(as_features(matrix), features=features)
    samples = Contents(as_features(matrix, np.arange(k)), features=features[:k])
    return samples.noting(f"Took the first {k} of its {width} columns (see --n-pcs).")


def _expression(store: Store, part: str, node: Any, options: Options) -> Contents:
    matrix = store.matrix(node)
    features, kinds = store.index(_var(store, part)), _kinds(store, part)
    if matrix.shape[-1] != len(features):
        raise _misshapen(part)
    if options.like and set(names.distinct(features)) <= set(options.like.features or ()):
        kinds = []  # the fit is of all these features, whatever their types
    columns, notes = genes.select(kinds)
    features = features if columns is None else [features[j] for j in columns]
    return Contents(as_features(matrix, columns), features=features).noting(*notes)


def _var(store: Store, part: str) -> Any:
    return _raw(store.root, "var") if part == "raw" else store.root["var"]


def _kinds(store: Store, part: str) -> list[str]:
    var = _var(store, part)
    return store.column(var, genes.COLUMN) if genes.COLUMN in elements.columns(var) else []


def _with_empty(samples: Contents, store: Store, parts: dict[str, Any]) -> Contents:
    """Whether a cell has counts does not show in scaled values, a representation or a graph."""
    n_cells = samples.X.shape[0]

    def measurements() -> Iterator[tuple[Any, np.ndarray | None]]:
        for part in ("layers/counts", "X", "raw"):
            if part in parts:
                rows = store.rows(parts[part])
                if rows.shape[0] != n_cells:
                    raise _misshapen(part)
                yield rows, genes.gene_columns(_kinds(store, part))

    try:
        return replace(samples, empty=empty_cells(n_cells, measurements()))
    except ValueError as error:
        return samples.noting(f"Did not look for cells without counts: {error}")


def _summands(store: Store, X: Any, n_cells: int, options: Options) -> Contents | None:
    """X, if it holds raw counts that are within the limit."""
    with suppress(ValueError):
        rows = store.rows(X)
        if rows.shape[0] == n_cells and are_counts(rows):
            counts = _expression(store, "X", X, options)
            return replace(counts, features=names.distinct(counts.features or ()))
    return None


def _misshapen(part: str) -> ValueError:
    return ValueError(f"{part} does not have the shape of obs and var. Write the file again.")
