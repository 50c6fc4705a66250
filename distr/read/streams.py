"""A file's bytes, whether or not it is compressed."""

import bz2
import gzip
import lzma
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, cast
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from distr.read import limits

_CHUNK = 2**22
ZIP = b"PK\x03\x04"


def unpacked(path: Path) -> BinaryIO:
    """Open by content, as browsers unpack downloads and leave their names alone."""
    with path.open("rb") as file:
        start = file.read(10)
    if start.startswith(b"\x1f\x8b"):
        return cast(BinaryIO, gzip.open(path))
    if re.match(rb"BZh\d1AY&SY", start):
        return cast(BinaryIO, bz2.open(path))
    if start.startswith(b"\xfd7zXZ\0"):
        return cast(BinaryIO, lzma.open(path))
    if start.startswith(ZIP):
        with ZipFile(path) as archive:  # an open member outlives its archive
            files = members(archive)
            if len(files) == 1 and not files[0].filename.endswith((".npy", "xl/workbook.xml")):
                return _opened(archive, files[0])
    return path.open("rb")


def members(archive: ZipFile) -> list[ZipInfo]:
    """The files, without the hidden ones that macOS adds."""
    files = (member for member in archive.infolist() if not member.is_dir())
    return [file for file in files if not file.filename.rpartition("/")[2].startswith(".")]


def _opened(archive: ZipFile, member: ZipInfo) -> BinaryIO:
    # With any other method, zipfile unpacks without bound, whatever it is asked to read.
    if member.flag_bits & 1 or member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        cause = "has a password" if member.flag_bits & 1 else "uses a rare kind of compression"
        raise ValueError(f"this archive {cause}. Unpack it, and give what it holds.")
    return cast(BinaryIO, archive.open(member))


def chunks(path: Path, limit: float) -> Iterator[bytes]:
    """The unpacked bytes, cut at line ends, until they pass the limit."""
    limits.check("the file", path.stat().st_size, limit)
    with unpacked(path) as file:
        while chunk := file.read(_CHUNK) + file.readline(_CHUNK):
            limits.check("unpacked, the file", file.tell(), limit)
            yield chunk


def check_size(path: Path, limit: float) -> None:
    """Unpack and discard: the size that gzip records wraps at 4 GB, and may be false."""
    for _ in chunks(path, limit):
        pass
