"""The files of a folder that hold data."""

import re
from collections.abc import Iterator
from pathlib import Path

_IMAGES = {".png", ".jpg", ".jpeg", ".jfif", ".tif", ".tiff", ".bmp", ".gif", ".webp"}
_IMAGES |= {".pbm", ".pgm", ".ppm"}
_PARQUET = {".parquet", ".parq", ".pq"}
_RESULTS = {".csv", ".json", ".html", ".npz", ".h5ad"}  # and map.png
_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", "metadata/*.metadata.json": "Iceberg"}
_ABOUT_IMAGES = re.compile(r"(?i)meta|label|annot|caption|manifest")
_MOST_PLOTS = 50  # more pictures than this beside a lone table are the data, and it describes them


def visible(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """In order of name, without hidden files, an earlier result of ours, or a loop of links.

    A broken link is listed, so that what it stood for is not lost in silence.
    """
    if folder.resolve() in above:
        return
    result = (folder / "summary.json").exists() and (folder / "prototypes.csv").exists()
    for path in sorted(folder.iterdir()):
        ours = result and (path.name == "map.png" or path.suffix in _RESULTS)
        if ours or path.name.startswith((".", "__MACOSX")):
            continue
        if path.is_dir():
            yield from visible(path, above | {folder.resolve()})
        elif path.is_file() or not path.exists():
            yield path


def is_image(path: Path) -> bool:
    return path.suffix.lower() in _IMAGES


def parquet_parts(folder: Path) -> tuple[list[Path], list[Path]]:
    """The parts of a table, with part 2 before part 10, and the pictures beside them.

    A folder of images has no parts, even if a table about them lies among them.
    """
    # Spark and Dask keep their own records, and unfinished parts, under an underscore.
    files = {
        path: name
        for path in visible(folder)
        if not re.search(r"(^|/)_[^=/]*(/|$)", name := path.relative_to(folder).as_posix())
    }
    pictures = list(filter(is_image, files))
    parts = [path for path in files if not is_image(path) and _is_parquet(path)]
    unnumbered = not any(re.search(r"\d|=", files[path]) for path in parts)
    described = all(_ABOUT_IMAGES.search(path.name) for path in parts)
    if not parts or (pictures and unnumbered and (described or len(pictures) > _MOST_PLOTS)):
        return [], []
    for path, name in files.items():
        if not (path.exists() or is_image(path)):
            raise ValueError(f"{name} is a link to nothing. Restore or remove it.")
    for pattern, system in _LOGS.items():
        if any(folder.glob(pattern)):
            raise ValueError(
                f"this is a table of {system}, whose folder also keeps rows that were replaced or "
                f"deleted. Read it with {system}'s own library, and save it as plain Parquet."
            )
    parts.sort(key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), files[path]))
    return parts, pictures


def _is_parquet(path: Path) -> bool:
    if path.suffix.lower() in _PARQUET or not path.exists():
        return path.suffix.lower() in _PARQUET
    with path.open("rb") as file:
        return file.read(5) == b"PAR1\x15"
