"""The ways to enter a method: a function, the name of one of ours, or ``file.py:function``."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib import import_module
from numbers import Number
from pathlib import Path
from types import ModuleType
from typing import Any

from distr.comparison.methods import METHODS, Method

Entry = str | Method | Callable[..., Any]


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
    if isinstance(entry, Method):
        return entry
    if callable(entry):
        library = (getattr(entry, "__module__", None) or "").partition(".")[0]
        versioned = hasattr(sys.modules.get(library), "__version__")
        fingerprint = _digest(_source(entry).encode(errors="replace"))
        return Method(name, library if versioned else "distr", entry, fingerprint=fingerprint)
    if isinstance(entry, str) and entry in METHODS:
        return replace(METHODS[entry], fingerprint=entry)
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
            return resolve(name, _function(import_module(place), function))
        script = _Script(Path(place).resolve(), Path(place).read_bytes())
        _function(_executed(script), function)
    except (Exception, SystemExit) as error:  # whatever the user's file raises
        raise ValueError(
            f"The method {entry} cannot be loaded: {type(error).__name__}: {error}"
        ) from error
    fingerprint = _digest(script.source + function.encode())
    return Method(name, "distr", partial(script.call, function), fingerprint=fingerprint)


@dataclass(frozen=True)
class _Script:
    """A Python file that carries its text, so that it also runs on a worker that lacks the file."""

    path: Path
    source: bytes

    def call(self, function: str, *arguments: Any) -> Any:
        return getattr(_executed(self), function)(*arguments)


@cache
def _executed(script: _Script) -> ModuleType:
    """The script as a module that hides no other, and can import the files beside it."""
    module = ModuleType(f"{script.path.stem}_{_digest(script.source)}")
    module.__file__ = str(script.path)
    sys.modules[module.__name__] = module
    sys.path.append(str(script.path.parent))
    exec(compile(script.source, script.path, "exec"), vars(module))
    return module


def _function(module: ModuleType, name: str) -> Callable[..., Any]:
    if not callable(function := getattr(module, name, None)):
        raise LookupError(f'it has no function "{name}"')
    return function


def _source(function: Any, seen: frozenset[int] = frozenset()) -> str:
    """Its text, and that of the constants and the functions of its own module that it uses."""
    if isinstance(function, partial):
        return repr((_source(function.func), function.args, function.keywords))
    if not inspect.isfunction(function):
        return repr(function)
    try:
        parts, names = [inspect.getsource(function)], inspect.getclosurevars(function)
    except (OSError, ValueError):  # typed at a prompt: its address keeps it from being resumed
        return repr(function)
    seen |= {id(function)}
    used = [*(function.__defaults__ or ()), *names.nonlocals.values()]
    for value in [*used, *(names.globals[name] for name in sorted(names.globals))]:
        if isinstance(value, Number | str):
            parts.append(repr(value))
        elif inspect.isfunction(value) and value.__module__ == function.__module__:
            parts.append("" if id(value) in seen else _source(value, seen))
    return repr(parts)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
