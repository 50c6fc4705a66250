"""Refusing input that is too large, by what its headers declare. ``limit`` is in gigabytes."""

import math
from collections.abc import Sequence
from pathlib import Path
from zipfile import ZipFile

MAX_SIZE = 2.0
PCA_COMPONENTS = 50  # the features that a wider file is projected on
IMAGE_SIZE = 64
PER_ROW = 100  # bytes, for its name and label
_MOST_PACKING = 1000  # a file that claims to hold more than this times its size is not believed


def check(what: str, n_bytes: float, limit: float) -> None:
    if n_bytes > limit * 1e9:
        raise ValueError(
            f"{what} is too large: it takes at least {n_bytes / 1e9:,.2f} GB, and the limit is "
            f"{limit:g} GB. If you have the memory, raise it with --max-size GB."
        )


def in_chunks(n_bytes: float, path: Path, chunked: bool | None) -> bool:
    """Whether a matrix stays on disk. ``chunked=None`` leaves that to its size and the memory."""
    if chunked is False:
        return False
    files = (file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]
    if n_bytes > max(_MOST_PACKING * sum(file.stat().st_size for file in files), MAX_SIZE * 1e9):
        return False
    from distr.runtime.memory import available_bytes

    return bool(chunked) or n_bytes > min(MAX_SIZE * 1e9, available_bytes() / 4)


def check_dense(shape: Sequence[int], limit: float, itemsize: int = 8) -> None:
    n_bytes = math.prod(map(int, shape)) * max(itemsize, 8)
    check(f"an array of {_spelled(shape)}", n_bytes, limit)


def check_sparse(shape: Sequence[int], n_stored: int, limit: float) -> None:
    """A stored value has an index beside it, and each row and column may have a name."""
    n_bytes = 12 * int(n_stored) + PER_ROW * sum(map(int, shape))
    check(f"a sparse matrix of {_spelled(shape)} with {n_stored:,} values", n_bytes, limit)


def check_archive(archive: ZipFile, limit: float) -> None:
    """``zipfile`` never unpacks more of a member than the size it declares."""
    check("unpacked, the file", sum(member.file_size for member in archive.infolist()), limit)


def _spelled(shape: Sequence[int]) -> str:
    return " x ".join(f"{side:,}" for side in shape)
