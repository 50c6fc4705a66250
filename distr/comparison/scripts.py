"""A user's Python file, which imports the files beside it and never those beside another."""

import site
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from pkgutil import iter_modules
from threading import RLock
from types import ModuleType
from typing import Any
from uuid import uuid4

_IMPORTING = RLock()  # there is one sys.modules for all threads


@dataclass(frozen=True)
class Script:
    """It carries its text, so that it also runs on a worker that lacks the file.

    Each instance is executed once in a process, and reads the files beside it anew.
    """

    path: Path
    source: bytes
    identity: str = field(default_factory=lambda: uuid4().hex)

    def has(self, function: str) -> bool:
        return callable(getattr(_executed(self)[0], function, None))

    def call(self, function: str, *arguments: Any) -> Any:
        module, helpers = _executed(self)
        with helpers.in_reach():
            return getattr(module, function)(*arguments)


class _Helpers:
    """The modules in a folder, but for those that would hide Python's own or an installed one."""

    def __init__(self, folder: Path) -> None:
        invalidate_caches()
        self.folder, self.loaded = str(folder), dict[str, ModuleType]()
        names = {module.name for module in iter_modules([self.folder])}
        names |= {file.parent.name for file in folder.glob("*/*.py")}
        names -= {*sys.stdlib_module_names, "__main__", "distr"}
        installed = [*site.getsitepackages(), site.getusersitepackages()]
        self.names = {name for name in names if not PathFinder.find_spec(name, installed)}

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self.folder]) if name in self.names else None

    @contextmanager
    def in_reach(self) -> Iterator[None]:
        """Meanwhile, these names mean this folder's modules, whatever they meant before."""
        with _IMPORTING:
            others, cached = self._taken_out(), sys.dont_write_bytecode
            sys.modules.update(self.loaded)
            sys.meta_path.insert(0, self)
            sys.path.append(self.folder)  # for the processes that the script starts
            sys.dont_write_bytecode = True  # which would hide an edit within the same second
            try:
                yield
            finally:
                sys.dont_write_bytecode = cached
                sys.path.remove(self.folder)
                sys.meta_path.remove(self)
                self.loaded = self._taken_out()
                sys.modules.update(others)

    def _taken_out(self) -> dict[str, ModuleType]:
        names = [name for name in list(sys.modules) if name.partition(".")[0] in self.names]
        return {name: sys.modules.pop(name) for name in names}


@cache
def _executed(script: Script) -> tuple[ModuleType, _Helpers]:
    module = ModuleType(f"{script.path.stem}_{script.identity}")
    module.__file__, helpers = str(script.path), _Helpers(script.path.parent)
    sys.modules[module.__name__] = module
    with helpers.in_reach():
        exec(compile(script.source, script.path, "exec"), vars(module))
    return module, helpers
