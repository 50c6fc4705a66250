"""The modules that a release's pickles name, and that have moved since."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_HOMES = {
    "distr.assignment": "distr.fit.assignment",
    "distr.io.predictor": "distr.fit.predictor",
    "distr.io.samples": "distr.read.contents",
    "distr.projection": "distr.samples.projection",
    "distr.reducer": "distr.estimator.base",
}


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _HOMES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_HOMES[module.__name__])


def install() -> None:
    sys.meta_path.append(_Forwarder())
