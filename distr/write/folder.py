"""An output folder that changes whole or not at all, and only where the files are ours.

``summary.json`` lists the SHA-256 of the files written with it. A file is ours to replace or
remove only while it matches that list, so one that the user has since edited is safe too.

New files get the folder's usual permissions, and not those of the files that they replace. Two runs
into one folder take turns under a lock, and the later result stays. On Windows, closing the console
during the write may leave part of a result in a ``.distr-*`` folder. The behaviour there is tested
only with simulated errors.
"""

import hashlib
import json
import os
import secrets
import shutil
import signal
import stat
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

SUMMARY = "summary.json"
FORMAT = "distr-result"
FORMAT_VERSION = 1
_STOPS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")]
_IN_USE = (5, 32, 33)  # the errors of Windows for a file that some program holds open
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)  # seconds
_LOCK = ".distr-lock"
_ABANDONED = 30  # seconds; a run holds the lock only to check the files and rename them


class _Stranded(OSError):
    """Files were moved to the scratch folder, and could not be moved back."""


def check(folder: Path, names: Iterable[str], inputs: Sequence[Path] = ()) -> None:
    """Raise ``ValueError`` unless ``names`` and a summary can replace an earlier result."""
    base = _nearest_existing(folder)
    if not base.is_dir():
        raise ValueError(f"{base} is not a folder. Choose another with -o.")
    try:  # os.access is blind to the access lists of Windows and of network drives
        with _locked(folder.resolve()):
            _replaceable(folder, names, inputs)
    except OSError as error:
        raise ValueError(
            f"{base} is not writable ({error.strerror}). Choose another folder with -o."
        ) from error


def _replaceable(folder: Path, names: Iterable[str], inputs: Sequence[Path]) -> list[str]:
    """The names of the earlier result's files, unless a file of the user's is in the way."""
    ours = _our_files(folder)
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
    target = folder.resolve()
    base = _nearest_existing(target)
    try:
        with _scratch(base) as scratch:
            new, old = scratch / "new", scratch / "old"
            draft = new / target.relative_to(base)
            draft.mkdir(parents=True)
            old.mkdir()
            for name, content in files.items():
                _write(draft / name, content)
            with _locked(target) as home:  # another run may have written here meanwhile
                earlier = _replaceable(folder, files, inputs)
                arriving = sorted((new / home.relative_to(base)).iterdir())
                _move_all(
                    [(home / name, old / name) for name in earlier]
                    + [(path, home / path.name) for path in arriving]
                )
    except _Stranded as error:
        cause = f"{error.strerror}. The missing files of the earlier result are in {old}"
        raise OSError(error.errno, cause, str(folder)) from error
    except OSError as error:  # it names the scratch folder, which is gone
        raise OSError(error.errno, f"{error.strerror}. Nothing was written", str(folder)) from error


def write_whole(path: Path, content: bytes) -> None:
    """Create or replace one file. After any error, it is as it was."""
    path = path.resolve()
    with _scratch(path.parent) as scratch:
        _write(scratch / path.name, content)
        _move(scratch / path.name, path)


@contextmanager
def _locked(target: Path) -> Iterator[Path]:
    """The nearest existing folder at or above ``target``, while no other run changes it.

    The lock is a folder, as making one is atomic on every system and on network drives too.
    """
    with _uninterrupted():
        while True:
            home = _nearest_existing(target)
            _acquire(home / _LOCK)
            try:
                if _nearest_existing(target) == home:
                    yield home
                    return
            finally:
                _discard(home / _LOCK)


def _acquire(lock: Path) -> None:
    """Wait for the holder. One that does not finish has been killed, and loses the lock."""
    holder, since = None, time.monotonic()
    while True:
        with suppress(FileExistsError):
            return lock.mkdir()
        with suppress(FileNotFoundError):
            if holder != (made := lock.lstat().st_mtime_ns):
                holder, since = made, time.monotonic()
            elif time.monotonic() - since > _ABANDONED:
                lock.rmdir()
        time.sleep(_PAUSES[0])


@contextmanager
def _scratch(parent: Path) -> Iterator[Path]:
    """A folder for drafts, with the permissions of any new folder in ``parent``.

    Those of ``tempfile`` are private. On Windows, a file moved out of one would stay so.
    """
    path, stranded = parent / f".distr-{secrets.token_hex(4)}", False
    with _uninterrupted():
        path.mkdir()
        try:
            yield path
        except _Stranded:
            stranded = True
            raise
        finally:
            if not stranded:
                _discard(path)


def _discard(folder: Path) -> None:
    """A leftover is no reason to report a finished result as failed."""
    if os.name == "nt":  # which deletes no read-only file
        with suppress(OSError):
            for path in folder.rglob("*"):
                path.chmod(stat.S_IWRITE)
    shutil.rmtree(folder, ignore_errors=True)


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


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, destination in moves:
            _move(source, destination)
            done.append((source, destination))
    except BaseException:
        try:
            for source, destination in reversed(done):
                _move(destination, source)
        except OSError as error:
            raise _Stranded(error.errno, error.strerror) from error
        raise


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


def _nearest_existing(path: Path) -> Path:
    """The path's root if nothing of it exists, as with a drive that is not there."""
    return next((p for p in (path, *path.parents) if os.path.lexists(p)), Path(path.anchor))


def _our_files(folder: Path) -> list[str]:
    """An earlier summary, and the files beside it that are still as it lists them."""
    try:
        record = json.loads((folder / SUMMARY).read_bytes())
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
