"""Matrix Market files with their lists, as Cell Ranger, GEO and other pipelines lay them out."""

import re
from collections.abc import Sequence
from functools import cache, partial
from io import BytesIO
from itertools import product
from pathlib import Path
from typing import Any

from scipy.io import mmread

from distr.read import limits, names, side_lists, streams
from distr.read.arrays import from_array
from distr.read.contents import Contents
from distr.read.genes import select
from distr.read.options import Options
from distr.read.side_lists import CELLS, GENES, Rows

_MATRIX = re.compile(r"(?!\.)(.*?)(?:matrix)?\.mtx(?:\.gz)?")
_CELL_RANGERS = r"(barcodes|features|genes)\.(tsv|txt)(\.gz)?"
# A third column with none of these is something else, such as the chromosome.
_FEATURE_TYPES = {"gene expression", "gex", "protein expression", "peaks", "custom"} | {
    f"{what} capture" for what in ("antibody", "antigen", "crispr guide", "multiplexing")
}


def matrices_in(folder: Path) -> dict[str, Path]:
    """The matrices at any depth, each under its subfolder and the prefix of its name."""
    return {
        (path.parent.relative_to(folder) / _prefix(path)).as_posix(): path
        for path in sorted(folder.rglob("*.mtx*"))
        if _MATRIX.fullmatch(path.name)
    }


def read_folder(folder: Path, options: Options) -> Contents:
    found = matrices_in(folder)
    path = found[names.choose(list(found), options.use, "matrix")]
    matrix = _load(path, options.max_size)
    samples = _with_lists(path, matrix, options)
    if samples is None:
        raise ValueError(_why_unlisted(path, matrix.shape, options.max_size))
    return samples.noting(f"Read {path.relative_to(folder)}.")


def read_mtx(path: Path, options: Options) -> Contents:
    """A Matrix Market file: of cells if their lists lie beside it, else a row per sample."""
    matrix = _load(path, options.max_size)
    if samples := _with_lists(path, matrix, options):
        return samples
    lists = (*side_lists.beside(path, CELLS), *side_lists.beside(path, GENES))
    prefix = re.escape(_prefix(path))
    if any(re.fullmatch(rf"{prefix}[._-]?{_CELL_RANGERS}", own.name) for own in lists):
        raise ValueError(_why_unlisted(path, matrix.shape, options.max_size))
    if not options.transpose:
        _check_rows_are_samples(path, matrix.shape, options.max_size)
    samples = from_array(matrix, options)
    return samples.noting("No barcodes.tsv and features.tsv beside it fit it (see --transpose).")


def cells(
    matrix: Any, barcodes: list[str], namings: Sequence[list[str]], kinds: list[str]
) -> Contents:
    """The gene expression in a features-by-barcodes matrix. Of ``namings``, symbols come first."""
    if matrix.shape != (len(namings[0]), len(barcodes)):
        raise ValueError(_misfit(matrix.shape, len(namings[0]), len(barcodes)))
    columns, notes = select(kinds)
    samples = Contents(matrix.T, barcodes, single_cell=True).named(namings)
    return samples.with_columns(columns).noting(*notes)


def _prefix(matrix: Path) -> str:
    match = _MATRIX.fullmatch(matrix.name)
    return match[1].rstrip("._-") if match else ""


def _with_lists(path: Path, matrix: Any, options: Options) -> Contents | None:
    """The cells, if a list beside the file fits each side of its matrix."""
    read = cache(partial(side_lists.read, limit=options.max_size))
    for of_cells, of_genes in product(*(side_lists.beside(path, kind) for kind in (CELLS, GENES))):
        for turned in (matrix, matrix.T):  # other pipelines write cells by genes
            features = side_lists.fitting(read(of_genes), turned.shape[0])
            barcodes = side_lists.fitting(read(of_cells), turned.shape[1])
            if features and barcodes:
                kinds = [row[2] if len(row) > 2 else "" for row in features]
                kinds = kinds if _FEATURE_TYPES.intersection(map(str.lower, kinds)) else []
                named = [row[0] for row in barcodes]
                samples = cells(turned, named, _namings(features), kinds)
                return samples.noting(f"Took the names in {of_cells.name} and {of_genes.name}.")
    return None


def _namings(features: Rows) -> list[list[str]]:
    """Symbols and identifiers, where the columns hold such, and else the places of peaks."""
    symbols, identifiers = [row[:2][-1] for row in features], [row[0] for row in features]
    found = [] if all(map(str.isdecimal, symbols)) else [symbols]
    found = [own for own in (*found, identifiers) if 2 * len(set(own)) > len(own)]
    return found or [["-".join(row[:3]) for row in features]]


def _why_unlisted(path: Path, shape: tuple[int, int], limit: float) -> str:
    lengths = []
    for kind in (GENES, CELLS):
        if not (found := side_lists.beside(path, kind)):
            return f"{path.name} has no {kind.noun}.tsv beside it. Add one, with the same prefix."
        lengths.append(len(side_lists.read(found[0], limit)))
    return _misfit(shape, *lengths)


def _misfit(shape: tuple[int, int], n_genes: int, n_cells: int) -> str:
    one_more = {n_genes - 1, n_cells - 1}.intersection(shape)
    return (
        f"the matrix has shape {shape}, but {n_genes:,} features and {n_cells:,} barcodes are "
        "listed. Use the files of one run" + (", and remove any header line." if one_more else ".")
    )


def _check_rows_are_samples(path: Path, shape: tuple[int, int], limit: float) -> None:
    """A list of another name is not used, but can still show that the rows are genes."""
    for kind, size, other in ((GENES, *shape), (CELLS, *shape[::-1])):
        for own in side_lists.any_of_kind(path.parent, kind):
            length = sum(chunk.count(b"\n") for chunk in streams.chunks(own, limit))
            if abs(length - size) <= 1 < abs(length - other):
                raise ValueError(
                    f"by the length of {own.name}, its rows are genes and its columns cells. Add "
                    "--transpose, or name its lists barcodes.tsv and features.tsv. If its rows "
                    "are the samples, move it to a folder of its own."
                )


def _load(path: Path, limit: float) -> Any:
    # SciPy's parser can end the process on a zero byte, on a last line without its end,
    # and on a bad header if it is given the file itself.
    text = BytesIO()
    for chunk in streams.chunks(path, limit):
        if not text.tell():
            chunk = chunk.replace(b" integer", b" real", 1)  # as an integer, 1e+05 would be 1
        text.write(chunk.replace(b"\0", b"?"))
    text.write(b"\n")
    text.seek(0)
    sizes = next((line for line in text if line.strip() and not line.startswith(b"%")), b"")
    if not re.fullmatch(rb"\s*\d+\s+\d+(\s+\d+)?\s*", sizes):
        raise ValueError(f"{path.name} does not state its shape. Copy it again.")
    rows, columns, *stored = map(int, sizes.split())
    if stored:
        limits.check_sparse((rows, columns), stored[0], limit)
    else:
        limits.check_dense((rows, columns), limit)
    text.seek(0)
    try:
        return mmread(text)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{path.name} is damaged ({error}). Copy it again.") from error
