"""An AnnData on disk, in HDF5 or Zarr.

Each matrix is read by itself, so that a representation can be taken from an atlas whose counts
would not fit in memory.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from distr.read import bookkeeping, elements, genes, names, neighbors
from distr.read.contents import Contents
from distr.read.elements import Origin, Store
from distr.read.matrices import as_features, as_stored
from distr.read.options import Options
from distr.samples.blocks import row_blocks
from distr.samples.counts import Survey, are_counts, empty_cells

_NAMING = re.compile(r"(?i)id|name|symbol|ensembl|accession")
_COUNTS = re.compile(r"(?i)layers/(raw|umis?|(raw|umi)?[\W_]?counts?)")


def read_anndata(root: Any, origin: Origin, options: Options) -> Contents:
    store, parts = Store(root, options.max_size, origin), parts_of(root)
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
    if options.counts is None:
        samples, survey = samples.surveyed()
        if samples.derived or survey.negative:
            samples = _with_empty(samples, store, parts)
    if not (options.like or options.alone):
        samples = _with_genes(_with_summands(samples, store, parts, options), store, parts, options)
    return samples.annotated({f: column(f, name) for f, name in options.annotations.items()})


def parts_of(root: Any) -> dict[str, Any]:
    """Every matrix with a row per cell, by the name that ``--use`` takes."""
    nodes = {"X": root.get("X"), "raw": _raw(root, "X")}
    nodes |= {group: root.get(group) for group in ("layers", "obsm", "obsp")}
    return {
        name + path: matrix
        for name, node in nodes.items()
        for path, matrix in elements.matrices(node).items()
        if f"mod{path}" not in root or not path  # MuData's masks of the cells in each modality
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
        use_rep, most = recorded(store)
        if use_rep and f"obsm/{use_rep}" in parts:
            return f"obsm/{use_rep}", most, ", on which its neighbours were built"
        if use_rep not in (None, "X"):
            reason = f", as it lacks the obsm/{use_rep} on which its neighbours were built"
        if options.n_pcs and "obsm/X_pca" in parts:
            return "obsm/X_pca", None, reason
    return "X" if "X" in parts else names.choose(parts, None, "matrix"), None, reason


def recorded(store: Store) -> tuple[str | None, int | None]:
    """The representation on which scanpy built its neighbours, and how many of its columns."""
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
    features, kinds = _gene_names(store, part, options), _kinds(store, part)
    if matrix.shape[-1] != len(features):
        raise _misshapen(part)
    if options.like and set(names.distinct(features)) <= set(options.fitted):
        kinds = []  # the fit is of all these features, whatever their types
    columns, notes = genes.select(kinds)
    features = features if columns is None else [features[j] for j in columns]
    return Contents(as_stored(matrix, columns), features=features).noting(*notes)


def _gene_names(store: Store, part: str, options: Options) -> list[str]:
    """The index of ``var``, unless a saved fit has the symbols or identifiers in another column."""
    var, fitted = _var(store, part), options.fitted
    index, *others = elements.columns(var)
    namings = [index, *(filter(_NAMING.search, others) if fitted else ())]
    return names.most_like((store.column(var, name) for name in namings), fitted)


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


def _with_summands(
    samples: Contents, store: Store, parts: dict[str, Any], options: Options
) -> Contents:
    """With the raw counts that lie beside the samples, unless those are counts themselves."""
    others = [part for part in parts if not part.startswith("obs") and part != samples.part]
    if not others or options.counts is not None:
        return samples
    samples, survey = samples.surveyed()
    if survey.counts and not samples.derived:
        return replace(samples, counts=True)

    def holds_counts(part: str) -> bool:
        rows = store.rows(parts[part])
        return any(block.data.any() for _, block in row_blocks(rows)) and are_counts(rows)

    usual = [*filter(_COUNTS.fullmatch, others), *(part for part in ("X", "raw") if part in others)]
    try:
        first = next(filter(holds_counts, usual), None)
        found = [first] if first else [p for p in others if p not in usual and holds_counts(p)]
        if len(found) == 1:
            counts = replace(_beside(samples, store, found[0], parts, options), counts=True)
            return replace(samples, summands=counts).noting(f"The raw counts are in {found[0]}.")
    except ValueError as error:
        return samples.noting(f"Did not look for raw counts: {error}")
    unsure = f'Summed none of {names.listed(found)}. Name the layer of raw counts "counts".'
    return samples.noting(unsure) if found else samples


def _with_genes(
    samples: Contents, store: Store, parts: dict[str, Any], options: Options
) -> Contents:
    """With X or raw, if that has genes which the samples and their summands lack."""
    held = [own.part for own in (samples, samples.summands) if own and own.part and not own.derived]
    offered = [*held, *(part for part in ("raw", "X") if part in parts)]
    try:
        widest = max(offered, key=lambda part: len(store.index(_var(store, part))), default=None)
        if widest is None or widest in held:
            return samples
        found = _beside(samples, store, widest, parts, options)
        survey = Survey.of(found.X)  # which meets a bad value now, and not after the fit
    except ValueError as error:
        return samples.noting(f"The page will not show all genes: {error}")
    return replace(
        samples, genes=replace(found, counts=options.counts is not False and survey.counts)
    )


def _beside(
    samples: Contents, store: Store, part: str, parts: dict[str, Any], options: Options
) -> Contents:
    found = _expression(store, part, parts[part], options)
    if found.X.shape[0] != samples.X.shape[0]:
        raise _misshapen(part)
    found = replace(found, features=names.distinct(found.features or ()), part=part)
    return bookkeeping.set_aside(found, Options(keep=options.keep), counts=True)


def _misshapen(part: str) -> ValueError:
    return ValueError(f"{part} does not have the shape of obs and var. Write the file again.")
