"""An output folder that changes whole or not at all, and only where the files are ours.

``summary.json`` lists the SHA-256 of the files written with it. A file is ours to replace or
remove only while it matches that list, so one that the user has since edited is safe too.

Two runs into one folder take turns under a lock, and the later result stays. A run writes its files
as drafts, moves the earlier result aside, and moves the drafts in. If it fails or is killed on the
way, it or the next run moves all back. New files get the folder's usual permissions, and not those
of the files that they replace. The behaviour on Windows is tested only with simulated errors.
"""

import hashlib
import json
import os
import shutil
import signal
import stat
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

SUMMARY = "summary.json"
FORMAT = "distr-result"
FORMAT_VERSION = 1
_LOCK, _DRAFTS = ".distr.lock", ".distr.drafts"
_STOPS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")]
_IN_USE = (5, 32, 33)  # the errors of Windows for a file that some program holds open
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)  # seconds


def check(folder: Path, names: Iterable[str], inputs: Sequence[Path] = ()) -> None:
    """Raise ``ValueError`` unless ``names`` and a summary can replace an earlier result."""
    base = next((p for p in (folder, *folder.parents) if os.path.lexists(p)), Path(folder.anchor))
    if not base.is_dir():
        raise ValueError(f"{base} is not a folder. Choose another with -o.")
    try:  # os.access is blind to the access lists of Windows and of network drives
        if base == folder:
            with _turn(folder):
                _replaceable(folder, names, inputs)
        else:
            tempfile.TemporaryFile(dir=base).close()
    except OSError as error:
        raise ValueError(
            f"{base} is not writable ({error.strerror}). Choose another folder with -o."
        ) from error


def _replaceable(folder: Path, names: Iterable[str], inputs: Sequence[Path]) -> list[str]:
    """The names of the earlier result's files, unless a file of the user's is in the way."""
    ours = _unchanged(folder, folder / SUMMARY)
    for name in sorted({*names, *ours, SUMMARY}):
        path = folder / name
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise ValueError(f"The result would replace the input {path}. Choose another -o.")
        if os.path.lexists(path) and name not in ours:
            raise ValueError(
                f"{path} was not written by distr, or has been edited since. "
                "Move it, or choose another folder with -o."
            )
    return ours


def publish(
    folder: Path,
    files: Mapping[str, bytes],
    summary: Mapping[str, Any],
    inputs: Sequence[Path] = (),
) -> None:
    """Write ``files`` and their summary. After any error, ``folder`` is as it was."""
    record = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        **summary,
        "files": {name: hashlib.sha256(content).hexdigest() for name, content in files.items()},
    }
    files = {**files, SUMMARY: (json.dumps(record, indent=2, allow_nan=False) + "\n").encode()}
    check(folder, files, inputs)
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _turn(folder) as (new, old):
            earlier = _replaceable(folder, files, inputs)  # another run may have written meanwhile
            for name, content in files.items():
                _write(new / name, content)
            for name in earlier:
                _move(folder / name, old / name)
            for name in files:  # the summary last, whose arrival completes the result
                _move(new / name, folder / name)
    except OSError as error:  # it names a draft, which is gone
        with suppress(OSError):
            for path in made:
                path.rmdir()
        state = "Nothing was written"
        if (folder / _DRAFTS / "new" / SUMMARY).exists():
            state = f"The next run will put back the earlier result from {folder / _DRAFTS}"
        raise OSError(error.errno, f"{error.strerror}. {state}", str(folder)) from error


def write_whole(path: Path, content: bytes) -> None:
    """Create or replace one file. After any error, it is as it was."""
    path = path.resolve()
    path.parent.stat()  # the lock would create it
    with _turn(path.parent) as (new, _):
        _write(new / "file", content)
        _move(new / "file", path)


@contextmanager
def _turn(folder: Path) -> Iterator[tuple[Path, Path]]:
    """Empty folders for the new files and the old, while no other run changes ``folder``.

    The system frees the lock of a run that is killed, so any drafts found here were abandoned.
    Those of ``tempfile`` would be private, and on Windows a file moved out of one stays so.
    """
    new, old = folder / _DRAFTS / "new", folder / _DRAFTS / "old"
    with FileLock(folder / _LOCK), _uninterrupted():
        try:
            _settle(folder, new, old)
            new.mkdir(parents=True, exist_ok=True)
            old.mkdir(exist_ok=True)
            try:
                yield new, old
            finally:
                _settle(folder, new, old)
        finally:
            with suppress(OSError):  # on Windows, filelock removes it
                (folder / _LOCK).unlink()


def _settle(folder: Path, new: Path, old: Path) -> None:
    """Undo the moves of a result whose summary is still a draft, and discard the drafts.

    This can itself be cut off at any point, and run again.
    """
    if (new / SUMMARY).exists():
        for name in _unchanged(folder, new / SUMMARY):
            if not (new / name).exists():
                _move(folder / name, new / name)
        for path in sorted(old.glob("*")):
            if not os.path.lexists(folder / path.name):
                _move(path, folder / path.name)
        (new / SUMMARY).unlink()
    if os.name == "nt":  # which deletes no read-only file
        with suppress(OSError):
            for path in old.glob("*"):
                path.chmod(stat.S_IWRITE)
    shutil.rmtree(new.parent, ignore_errors=True)  # a leftover does not make the result fail


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off a request to stop until the block has ended."""
    held: list[int] = []
    stops = _STOPS if threading.current_thread() is threading.main_thread() else []
    handlers = {stop: signal.signal(stop, lambda number, _: held.append(number)) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
        for number in held:
            signal.raise_signal(number)


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())  # some file systems only now report that they are full


def _move(source: Path, destination: Path) -> None:
    """Windows moves no file that is open, as a new one briefly is in a virus scanner."""
    for pause in (*_PAUSES, None):
        try:
            source.replace(destination)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
            if pause is None:
                cause = f"{source.name} is protected, or open in another program. Close it there"
                raise PermissionError(error.errno, cause, str(destination)) from error
            time.sleep(pause)


def _unchanged(folder: Path, summary: Path) -> list[str]:
    """The folder's summary, and those of its files that are as ``summary`` lists them."""
    try:
        record = json.loads(summary.read_bytes())
        digests = dict(record["files"]) if record["format"] == FORMAT else None
    except (OSError, ValueError, KeyError, TypeError):
        return []
    if digests is None:
        return []
    plain = (path for path in sorted(folder.iterdir()) if path.is_file() and not path.is_symlink())
    return [
        path.name
        for path in plain
        if path.name == SUMMARY or (path.name in digests and digests[path.name] == _digest(path))
    ]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
