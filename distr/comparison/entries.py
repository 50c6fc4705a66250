"""The ways to enter a method: a function, the name of one of ours, or ``file.py:function``."""

import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module, metadata
from pathlib import Path
from typing import Any
from uuid import uuid4

import pandas as pd

import distr
from distr.comparison import provenance
from distr.comparison.methods import METHODS, PEERS, Method
from distr.comparison.scripts import Script

Entry = str | Method | Callable[..., Any]

_SERIES = "series-"


def named(given: Iterable[Any]) -> dict[str, Entry]:
    """Each entry under its own name, or under the user's if it is the text ``NAME=ENTRY``."""
    entries: dict[str, Entry] = {}
    for each in given:
        if isinstance(each, str):
            name, _, entry = each.partition("=")
            if not entry or Path(each.rpartition(":")[0]).is_file():
                name, entry = Path(each).name, each
        else:
            name, entry = getattr(each, "__name__", repr(each)), each
        if entries.setdefault(name, entry) != entry:
            raise ValueError(
                f'Two methods are called "{name}". Give one another name, as in NAME=METHOD.'
            )
    return entries


def resolve(name: str, entry: Entry) -> Method:
    """The method, with a fingerprint that no stale run has.

    Versions tell whether one of ours has changed. Nothing can tell that of a user's function, so
    each time it is entered it starts a new *series* of runs.
    """
    series = _SERIES + uuid4().hex[:12]
    if isinstance(entry, str) and entry in METHODS:
        edited = provenance.commit().endswith("+")
        return replace(METHODS[entry], fingerprint=series if edited else _versions(entry))
    return replace(_of_the_user(name, entry), fingerprint=series)


def resumed(methods: Mapping[str, Method], stored: pd.DataFrame) -> dict[str, Method]:
    """The methods, where each goes on with the last series that is `stored` under its name."""
    rows = stored.reindex(columns=["method", "fingerprint"]).astype(str).to_numpy()
    last = {name: fingerprint.partition(" ")[0] for name, fingerprint in rows}
    return {
        name: replace(method, fingerprint=last[name])
        if method.fingerprint.startswith(_SERIES) and last.get(name, "").startswith(_SERIES)
        else method
        for name, method in methods.items()
    }


def _versions(entry: str) -> str:
    parts = [entry, distr.__version__, provenance.commit(), metadata.version("scikit-learn")]
    with suppress(KeyError, metadata.PackageNotFoundError):  # no peer, or one whose runs will fail
        parts.append(metadata.version(PEERS[METHODS[entry].library]))
    return "/".join(parts)


def _of_the_user(name: str, entry: Entry) -> Method:
    if isinstance(entry, Method):
        return entry
    if callable(entry):
        library = (getattr(entry, "__module__", None) or "").partition(".")[0]
        versioned = hasattr(sys.modules.get(library), "__version__")
        return Method(name, library if versioned else "distr", entry)
    if isinstance(entry, str) and ":" in entry:
        return _imported(name, entry)
    raise ValueError(
        f"The method {entry!r} is unknown. Give a function, FILE.py:FUNCTION, or one of "
        f"{', '.join(METHODS)}."
    )


def _imported(name: str, entry: str) -> Method:
    place, _, function = entry.rpartition(":")
    try:
        if not place.endswith(".py"):
            if callable(found := getattr(import_module(place), function, None)):
                return _of_the_user(name, found)
        elif (script := Script(Path(place).resolve(), Path(place).read_bytes())).has(function):
            return Method(name, "distr", partial(script.call, function))
        raise LookupError(f'it has no function "{function}"')
    except (Exception, SystemExit) as error:  # whatever the user's file raises
        raise ValueError(
            f"The method {entry} cannot be loaded: {type(error).__name__}: {error}"
        ) from error
