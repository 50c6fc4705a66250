"""The way in: samples from a file, a folder or an object in memory."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from lzma import LZMAError
from os import PathLike
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

from distr.read import annotations, bookkeeping, formats, genes, matrices, names
from distr.read.chunks import Chunks
from distr.read.contents import Contents
from distr.read.options import Options

# What the libraries raise on a file that is cut short, or lacks a part of its format.
_DAMAGE = (
    OSError,
    EOFError,
    LookupError,
    SyntaxError,
    RuntimeError,
    TypeError,
    BadZipFile,
    LZMAError,
    zlib.error,
)


def read(source: Any, options: Options) -> Contents:
    """From a path, a DataFrame, an AnnData, an array or a sparse matrix.

    A ``ValueError`` names the source, the cause and the way out.
    """
    source = Path(source) if isinstance(source, str | PathLike) else source
    title = str(source) if isinstance(source, Path) else f"The {type(source).__name__}"
    files = {flag: at for flag, name in options.annotations.items() if (at := as_file(name))}
    arrays = {flag: v for flag, v in options.classes.items() if flag not in options.annotations}
    inner = options.without({*files, *arrays})
    with _blaming(title):
        found = formats.detect(source)
        _check_flags(found, options)
        if options.transpose or options.precomputed:  # whose rows are not all that is needed
            inner = replace(inner, chunked=False)
        samples = _with_distinct_features(found.read(source, inner), options)
        if options.transpose is None and samples.part:
            _check_rows_are_cells(samples)
        samples = _without_bookkeeping(samples, found, options)
        samples = _with_empty(_with_counts(samples, options), options)
        if not samples.counts:
            samples = replace(samples, X=matrices.widened(samples.X))
        for flag, name in inner.annotations.items():
            if samples.annotations.get(flag) is None or found is formats.IMAGES:
                raise ValueError(
                    f'{flag}: there is no file "{name}", and {found.name} has no columns. '
                    "Give a file with a line for each sample."
                )
    titles = options.annotations
    for flag, (file, column) in files.items():
        with _blaming(str(file)):
            plain = flag == "--text" and column is None and file.suffix.lower() == ".txt"
            reader = (
                annotations.from_lines if plain else partial(annotations.from_file, column=column)
            )
            classes, how = reader(file, samples=samples, options=options)
        note = f"Took {flag.split()[0]} from {file.name}, {how}."  # which names no folder
        samples = samples.annotated({flag: classes}).noting(note)
        titles[flag] = column or file.stem
    for flag, values in arrays.items():
        with _blaming(flag):
            samples = samples.annotated({flag: annotations.from_values(values, samples)})
        if own := flag.partition(" ")[2] or getattr(values, "name", None):
            titles[flag] = str(own)
    with _blaming(title):
        samples = _with_classes(samples)
    return replace(samples, titles=titles).with_matrices(partial(_blaming_later, title))


def as_file(name: str) -> tuple[Path, str | None] | None:
    """The file and column in ``FILE`` or ``FILE:COLUMN``, if there is such a file."""
    file, _, column = name.rpartition(":")
    for path, part in ((Path(name), None), (Path(file), column)):
        if path.suffix and path.is_file():
            return path, part
    return None


@contextmanager
def _blaming(title: str) -> Iterator[None]:
    try:
        yield
    except UnicodeError as error:
        raise ValueError(
            f"{title}: the text cannot be decoded ({error}). Name its encoding with --encoding."
        ) from error
    except ValueError as error:
        raise ValueError(f"{title}: {error}") from error
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.filename:
            raise
        raise ValueError(
            f"{title}: the file is damaged or incomplete ({error}). Save or copy it again."
        ) from error


def _blaming_later(title: str, X: Any) -> Any:
    """A chunk's damage may only show when it is read, perhaps in another process."""
    if not isinstance(X, Chunks):
        return X
    return replace(X, readers=tuple(partial(_read_chunk, title, read) for read in X.readers))


def _read_chunk(title: str, read: Callable[[], Any]) -> Any:
    with _blaming(title):
        return read()


def _check_flags(found: formats.Format, options: Options) -> None:
    for flag in sorted({flag for other in formats.FORMATS for flag in other.flags}):
        value = getattr(options, flag)
        if flag not in found.flags and (value or (flag == "header" and value is not None)):
            tables = "is for tables, not" if flag in ("header", "decimal") else "is not"
            raise ValueError(f"--{flag.replace('_', '-')} {tables} for {found.name}. Leave it out.")


def _check_rows_are_cells(samples: Contents) -> None:
    """As scanpy reads a table of genes by cells, its AnnData is the wrong way round."""
    rows, columns = samples.names or [], samples.features or []
    of_genes = genes.are_genes(rows) and not genes.are_genes(columns)
    if of_genes or (genes.are_barcodes(columns) and not genes.are_barcodes(rows)):
        raise ValueError(
            "by their names, its obs are genes or its var are cells. Transpose it, with adata.T. "
            "To map its rows as they are, add --no-transpose."
        )


def _is_derived(samples: Contents, options: Options) -> bool:
    return bool(options.precomputed) or samples.derived


def _without_bookkeeping(samples: Contents, found: formats.Format, options: Options) -> Contents:
    if options.precomputed:
        return samples
    if "decimal" in found.flags:  # a table, which has itself dropped what is to be ignored
        options = replace(options, ignore=())
    counts = options.counts or (options.like and options.like.counts)
    of_genes = bool(counts or (samples.single_cell and not _is_derived(samples, options)))
    return bookkeeping.set_aside(samples, options, of_genes)


def _with_counts(samples: Contents, options: Options) -> Contents:
    """As far as the format and the flags tell. The preparation has the last word."""
    if options.counts:
        if options.precomputed:
            raise ValueError("a --precomputed matrix holds no counts. Leave out --counts.")
        samples, survey = samples.surveyed()
        if survey.negative:
            raise ValueError("it has negative values, so they are not counts. Leave out --counts.")
        return replace(samples, counts=True, single_cell=True)
    expected = samples.single_cell or (options.like and options.like.counts)
    if options.counts is False or _is_derived(samples, options) or not expected:
        return samples
    samples, survey = samples.surveyed()
    return replace(samples, counts=samples.counts or survey.counts, single_cell=True)


def _with_empty(samples: Contents, options: Options) -> Contents:
    """A row of zeros is a cell without counts, before normalising and after."""
    expression = samples.single_cell and not _is_derived(samples, options)
    if expression and samples.empty is None and options.counts is not False:
        samples, survey = samples.surveyed()
        samples = replace(samples, empty=survey.empty)
    if samples.empty is None or not samples.empty.any():
        return samples
    return samples.noting(
        f"{samples.empty.sum():,} of the cells have no counts, and get no prototype."
    )


def _with_distinct_features(samples: Contents, options: Options) -> Contents:
    """Under the naming that has the most of a saved fit's features, and else the source's own."""
    fitted = set(options.fitted)
    given = sorted(samples.namings, key=lambda naming: -len(fitted.intersection(naming)))
    samples = samples.named(map(names.distinct, given))
    pairs = zip(given[0], samples.namings[0], strict=True) if given else ()
    if not (renamed := [new for old, new in pairs if new != old]):
        return samples
    return samples.noting(
        f'Numbered the features whose name repeats: {len(renamed):,}, such as "{renamed[0]}".'
    )


def _with_classes(samples: Contents) -> Contents:
    for flag, values in samples.annotations.items():
        classes = annotations.as_classes(values, samples.X.shape[0], flag)
        what = {"--labels": "labels", "--batch": "batches"}.get(flag)
        remarks = annotations.remarks(classes, what) if what else ()
        samples = samples.annotated({flag: classes}).noting(*remarks)
    return samples
