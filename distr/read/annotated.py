"""Which matrix of an AnnData is read, and what lies beside it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from distr.read import bookkeeping, genes, names
from distr.read.contents import Contents
from distr.read.elements import Elements, Frame, index
from distr.read.options import Options
from distr.samples.blocks import row_blocks
from distr.samples.counts import Survey, are_counts, empty_cells

_FEW_VARIABLES = 50  # which scanpy searches as they are, without principal components
_METRICS = {name: name for name in ("euclidean", "cosine", "correlation")}
_METRICS |= dict.fromkeys(("l2", "sqeuclidean"), "euclidean")
_NAMING = re.compile(r"(?i)id|name|symbol|ensembl|accession")
_COUNTS = re.compile(r"(?i)layers/(raw|umis?|(raw|umi)?[\W_]?counts?)")


class Choice(NamedTuple):
    """A ``part``, and the ``width`` to which scanpy cut it.

    ``lacking`` is the key of ``obsm`` that scanpy would search, if X only stands in for that.
    """

    part: str
    width: int | None = None
    lacking: str | None = None


def read_anndata(cells: Elements, options: Options) -> Contents:
    part, width, lacking = choose(cells, options)
    if options.n_pcs and not part.startswith("obsm/"):
        raise ValueError(f"--n-pcs is for a representation, not for {part}. Leave it out.")
    if part.startswith("obsm/"):
        samples = _representation(part, cells.parts[part](), width, options)
    elif part.startswith("obsp/"):
        samples = Contents(cells.parts[part](), features=index(cells.obs)).with_columns(None)
    else:
        samples = _expression(cells, part, options)
    if samples.X.shape != (len(index(cells.obs)), len(samples.features or ())):
        raise _misshapen(part)

    def column(flag: str, name: str) -> list[str]:
        return cells.obs[names.find([*cells.obs], name, flag, "column")]()

    searched = bool(cells.neighbors) and _searched(cells)[::2] == (part, None)
    reason = ", on which its neighbours were built" if searched else ""
    if lacking and cells.neighbors:
        reason = f", as it lacks the obsm/{lacking} on which its neighbours were built"
    others = names.listed(name for name in cells.parts if name != part)
    notes = [f"Read {part}{reason}. With --use, it also offers {others}."] if others else []
    metric = cells.neighbors.get("metric") if searched else None
    if metric and metric not in _METRICS:
        notes.append(f'Its neighbours were built by the metric "{metric}", which distr lacks.')
    samples = replace(
        samples,
        names=column("--id", options.id) if options.id else index(cells.obs),
        notes=(*notes, *samples.notes),
        part=part,
        single_cell=True,
        metric=_METRICS.get(metric or ""),
    )
    if options.counts is None:
        samples, survey = samples.surveyed()
        if samples.derived or survey.negative:
            samples = _with_empty(samples, cells)
    if not (options.like or options.alone):
        samples = _with_genes(_with_summands(samples, cells, options), cells, options)
    return samples.annotated({f: column(f, name) for f, name in options.annotations.items()})


def choose(cells: Elements, options: Options) -> Choice:
    """The matrix that is named, or that a saved fit had, or else the one that scanpy searches."""
    parts = [*cells.parts]
    if use := options.use:
        short = names.matches([part.partition("/")[2] or part for part in parts], use)
        use = parts[short[0]] if use not in parts and len(short) == 1 else use  # X_pca will do
        return Choice(names.choose(parts, use, "matrix"))
    if options.like and (fitted := options.like.part):
        if fitted not in parts:
            raise ValueError(
                f"the fit is of {fitted}, which this file lacks. With --use, name its like among "
                f"{names.listed(parts)}, or fit again on a matrix that both files have."
            )
        return Choice(fitted)
    choice = Choice("X")
    if options.n_pcs or not (options.like or options.precomputed or options.counts is not None):
        choice = _searched(cells)
    if options.n_pcs and choice.part == "X" and "obsm/X_pca" in parts:
        return Choice("obsm/X_pca")
    if choice.part not in parts:
        return choice._replace(part=names.choose(parts, None, "matrix"))
    return choice


def _searched(cells: Elements) -> Choice:
    """What ``scanpy.pp.neighbors`` searched, or would search without arguments."""
    use_rep, n_pcs = cells.neighbors.get("use_rep"), cells.neighbors.get("n_pcs")
    if use_rep is None:
        few = "X" in cells.parts and cells.var and len(index(cells.var)) <= _FEW_VARIABLES
        use_rep = "X" if few or n_pcs == 0 else "X_pca"
    if f"obsm/{use_rep}" in cells.parts:
        return Choice(f"obsm/{use_rep}", int(n_pcs) if n_pcs and n_pcs > 0 else None)
    return Choice("X", lacking=None if use_rep == "X" else use_rep)


def _representation(part: str, matrix: Any, most: int | None, options: Options) -> Contents:
    width = matrix.shape[-1]
    features = [f"{part.removeprefix('obsm/')}_{j + 1}" for j in range(width)]
    if isinstance(matrix, pd.DataFrame):
        features = list(map(str, matrix.columns))
    if (options.n_pcs or 0) > width:
        raise ValueError(f"{part} has {width} columns. Give at most --n-pcs {width}.")
    if options.like and features[: options.like.n_features] == options.like.features:
        most = options.like.n_features
    k = min(options.n_pcs or most or width, width)
    if isinstance(matrix, pd.DataFrame):
        matrix = _numbers(part, matrix.iloc[:, :k])
    samples = Contents(matrix, features=features).with_columns(None if k == width else np.arange(k))
    if k == width:
        return samples
    return samples.noting(f"Took the first {k} of its {width} columns (see --n-pcs).")


def _numbers(part: str, frame: pd.DataFrame) -> np.ndarray:
    if len(texts := frame.select_dtypes(exclude=["number", "bool", "boolean"]).columns):
        raise ValueError(f'column "{texts[0]}" of {part} is not numbers. Move it to obs.')
    return frame.to_numpy(np.float64, na_value=np.nan)


def _expression(cells: Elements, part: str, options: Options) -> Contents:
    matrix, var = cells.parts[part](), cells.var_of(part)
    namings = _namings(var)
    if matrix.shape[-1] != len(namings[0]):
        raise _misshapen(part)
    fitted = set(options.fitted)
    all_fitted = fitted and any(fitted.issuperset(names.distinct(own)) for own in namings)
    columns, notes = genes.select([] if all_fitted else _kinds(var))
    return Contents(matrix).named(namings).with_columns(columns).noting(*notes)


def _namings(var: Frame) -> list[list[str]]:
    """The index, and the columns of symbols or identifiers."""
    return names.namings(index(var), (var[name]() for name in [*var][1:] if _NAMING.search(name)))


def _kinds(var: Frame) -> list[str]:
    return var[genes.COLUMN]() if genes.COLUMN in var else []


def _with_empty(samples: Contents, cells: Elements) -> Contents:
    """Whether a cell has counts does not show in scaled values, a representation or a graph."""
    n_cells = samples.X.shape[0]

    def measurements() -> Iterator[tuple[Any, np.ndarray | None]]:
        for part in ("layers/counts", "X", "raw"):
            if part in cells.parts:
                rows = cells.parts[part](lazily=True)
                if rows.shape[0] != n_cells:
                    raise _misshapen(part)
                yield rows, genes.gene_columns(_kinds(cells.var_of(part)))

    try:
        return replace(samples, empty=empty_cells(n_cells, measurements()))
    except ValueError as error:
        return samples.noting(f"Did not look for cells without counts: {error}")


def _with_summands(samples: Contents, cells: Elements, options: Options) -> Contents:
    """With the raw counts that lie beside the samples, unless those are counts themselves."""
    others = [part for part in cells.parts if not part.startswith("obs") and part != samples.part]
    if not others or options.counts is not None:
        return samples
    samples, survey = samples.surveyed()
    if survey.counts and not samples.derived:
        return replace(samples, counts=True)

    def holds_counts(part: str) -> bool:
        rows = cells.parts[part](lazily=True)
        return any(block.data.any() for _, block in row_blocks(rows)) and are_counts(rows)

    usual = [*filter(_COUNTS.fullmatch, others), *(part for part in ("X", "raw") if part in others)]
    try:
        first = next(filter(holds_counts, usual), None)
        found = [first] if first else [p for p in others if p not in usual and holds_counts(p)]
        if len(found) == 1:
            counts = replace(_beside(samples, cells, found[0], options), counts=True)
            return replace(samples, summands=counts).noting(f"The raw counts are in {found[0]}.")
    except ValueError as error:
        return samples.noting(f"Did not look for raw counts: {error}")
    unsure = f'Summed none of {names.listed(found)}. Name the layer of raw counts "counts".'
    return samples.noting(unsure) if found else samples


def _with_genes(samples: Contents, cells: Elements, options: Options) -> Contents:
    """With X or raw, if that has genes which the samples and their summands lack."""
    held = [own.part for own in (samples, samples.summands) if own and own.part and not own.derived]
    offered = [*held, *(part for part in ("raw", "X") if part in cells.parts)]
    try:
        widest = max(offered, key=lambda part: len(index(cells.var_of(part))), default=None)
        if widest is None or widest in held:
            return samples
        found = _beside(samples, cells, widest, options)
        survey = Survey.of(found.X)  # which meets a bad value now, and not after the fit
        if np.isnan(survey.row_totals).any():
            raise ValueError(f"{widest} has missing values.")
    except ValueError as error:
        return samples.noting(f"The page will not show all genes: {error}")
    return replace(
        samples, genes=replace(found, counts=options.counts is not False and survey.counts)
    )


def _beside(samples: Contents, cells: Elements, part: str, options: Options) -> Contents:
    found = _expression(cells, part, options)
    if found.X.shape[0] != samples.X.shape[0]:
        raise _misshapen(part)
    found = replace(found, part=part).named(map(names.distinct, found.namings))
    return bookkeeping.set_aside(found, Options(keep=options.keep), counts=True)


def _misshapen(part: str) -> ValueError:
    return ValueError(f"{part} does not have the shape of obs and var. Write the file again.")
