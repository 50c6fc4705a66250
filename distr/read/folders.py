"""The files of a folder that hold data."""

import re
from collections.abc import Iterator
from pathlib import Path

_IMAGES = {".png", ".jpg", ".jpeg", ".jfif", ".tif", ".tiff", ".bmp", ".gif", ".webp"}
_IMAGES |= {".pbm", ".pgm", ".ppm"}
_PARQUET = {".parquet", ".parq", ".pq"}
_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", "metadata/*.metadata.json": "Iceberg"}


def visible(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """In order of name, without hidden files, an earlier result of ours, or a loop of links."""
    if folder.resolve() in above:
        return
    result = (folder / "summary.json").exists() and (folder / "prototypes.csv").exists()
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "__MACOSX")) or (result and path.name == "map.png"):
            continue
        if path.is_dir():
            yield from visible(path, above | {folder.resolve()})
        elif path.is_file() and not (result and not is_image(path)):
            yield path


def is_image(path: Path) -> bool:
    return path.suffix.lower() in _IMAGES


def parquet_parts(folder: Path) -> list[Path]:
    """The parts of a table, with part 2 before part 10. A folder of images has none."""
    parts = []
    for path in visible(folder):
        if is_image(path):
            return []
        # Spark and Dask keep their own records, and unfinished parts, under an underscore.
        own = (name.startswith("_") and "=" not in name for name in path.relative_to(folder).parts)
        if not any(own) and _is_parquet(path):
            parts.append(path)
    for pattern, system in _LOGS.items():
        if parts and any(folder.glob(pattern)):
            raise ValueError(
                f"this is a table of {system}, whose folder also keeps rows that were replaced or "
                f"deleted. Read it with {system}'s own library, and save it as plain Parquet."
            )
    return sorted(parts, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)))


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() in _PARQUET or file.read(5) == b"PAR1\x15"
