"""An output folder that changes whole or not at all, and only where the files are ours.

``summary.json`` lists the SHA-256 of the files written with it. A file is ours to replace only
while it matches that list, so one that the user has since edited is safe too.
"""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

SUMMARY = "summary.json"
FORMAT = "distr-result"
FORMAT_VERSION = 1


def check(folder: Path, names: Iterable[str], inputs: Sequence[Path] = ()) -> None:
    """Raise ``ValueError`` unless ``names`` and a summary can be written to ``folder``."""
    base = _nearest_existing(folder)
    if not base.is_dir():
        raise ValueError(f"{base} is not a folder. Choose another with -o.")
    if not os.access(base, os.W_OK | os.X_OK):
        raise ValueError(f"{base} is not writable. Choose another folder with -o.")
    recorded = _recorded_digests(folder / SUMMARY)
    for path in (folder / name for name in (*names, SUMMARY)):
        if not os.path.lexists(path):
            continue
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise ValueError(f"The result would replace the input {path}. Choose another -o.")
        ours = recorded is not None and path.is_file() and not path.is_symlink()
        if not ours or (
            path.name != SUMMARY and _digest(path.read_bytes()) not in (recorded or ())
        ):
            raise ValueError(
                f"{path} was not written by distr, or has been edited since. "
                "Move it, or choose another folder with -o."
            )


def publish(folder: Path, files: Mapping[str, bytes], summary: Mapping[str, Any]) -> None:
    """Write ``files`` and their summary. After any error, ``folder`` is as it was."""
    check(folder, files)
    record = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        **summary,
        "files": {name: _digest(content) for name, content in files.items()},
    }
    files = {**files, SUMMARY: (json.dumps(record, indent=2, allow_nan=False) + "\n").encode()}

    folder = folder.resolve()
    base = _nearest_existing(folder)
    with tempfile.TemporaryDirectory(prefix=".distr-", dir=base) as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        draft = new / folder.relative_to(base)
        draft.mkdir(parents=True)
        old.mkdir()
        for name, content in files.items():
            (draft / name).write_bytes(content)
        _swap(base, new, old)


def _swap(base: Path, new: Path, old: Path) -> None:
    """Move the entries of ``new`` into ``base``, and those in their way to ``old``."""
    names = sorted(entry.name for entry in new.iterdir())
    try:
        for name in names:
            if (base / name).exists():
                (base / name).replace(old / name)
            (new / name).replace(base / name)
    except BaseException:
        for name in names:
            if not (new / name).exists():
                (base / name).replace(new / name)
            if (old / name).exists():
                (old / name).replace(base / name)
        raise


def _nearest_existing(path: Path) -> Path:
    return next(p for p in (path, *path.parents) if os.path.lexists(p))


def _recorded_digests(summary: Path) -> set[str] | None:
    try:
        record = json.loads(summary.read_bytes())
        return set(record["files"].values()) if record["format"] == FORMAT else None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
