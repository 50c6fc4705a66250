"""Distributional Reduction: N samples summarised as n weighted prototypes in d dimensions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from distr import _moved

if TYPE_CHECKING:
    from distr import metrics
    from distr.comparison.result import compare
    from distr.estimator import DistR
    from distr.estimator.cautions import FewerPrototypesWarning
    from distr.estimator.views import MultiViewDistR
    from distr.fit.saved import load, save
    from distr.models import Model
    from distr.write.page.explore import explore

__version__ = "0.2.0"
__all__ = [
    "DistR",
    "FewerPrototypesWarning",
    "Model",
    "MultiViewDistR",
    "compare",
    "explore",
    "load",
    "metrics",
    "save",
]

_HOMES = {
    "DistR": "estimator",
    "FewerPrototypesWarning": "estimator.cautions",
    "Model": "models",
    "MultiViewDistR": "estimator.views",
    "compare": "comparison.result",
    "explore": "write.page.explore",
    "load": "fit.saved",
    "save": "fit.saved",
}
_MODULES = (
    "affinities",
    "baselines",
    "kernels",
    "losses",
    "metrics",
    "plots",
    "problems",
    "single_cell",
    "theory",
)

_moved.install()


def __getattr__(name: str) -> Any:
    # Importing on first use keeps the numerical libraries out of `distr --help`.
    if name not in _HOMES and name not in _MODULES:
        raise AttributeError(f"module 'distr' has no attribute {name!r}")
    module = import_module(f"distr.{_HOMES.get(name, name)}")
    globals()[name] = found = getattr(module, name) if name in _HOMES else module
    return found


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
