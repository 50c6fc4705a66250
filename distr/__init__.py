"""Distributional Reduction: N samples summarised as n weighted prototypes in d dimensions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distr import metrics
    from distr.comparison.result import compare
    from distr.estimator import DistR
    from distr.estimator.views import MultiViewDistR
    from distr.fit.record import Fit
    from distr.fit.saved import load
    from distr.fitting.cautions import FewerPrototypesWarning
    from distr.jobs.describing import groups, markers
    from distr.jobs.reducing import reduce
    from distr.models import Model
    from distr.write.page.explore import explore
    from distr.write.saving import save

__version__ = "0.3.0"
__all__ = [
    "DistR",
    "FewerPrototypesWarning",
    "Fit",
    "Model",
    "MultiViewDistR",
    "compare",
    "explore",
    "groups",
    "load",
    "markers",
    "metrics",
    "reduce",
    "save",
]

_HOMES = {
    "DistR": "estimator",
    "FewerPrototypesWarning": "fitting.cautions",
    "Fit": "fit.record",
    "Model": "models",
    "MultiViewDistR": "estimator.views",
    "compare": "comparison.result",
    "explore": "write.page.explore",
    "groups": "jobs.describing",
    "load": "fit.saved",
    "markers": "jobs.describing",
    "reduce": "jobs.reducing",
    "save": "write.saving",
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


def __getattr__(name: str) -> Any:
    # Importing on first use keeps the numerical libraries out of `distr --help`.
    if name not in _HOMES and name not in _MODULES:
        raise AttributeError(f"module 'distr' has no attribute {name!r}")
    module = import_module(f"distr.{_HOMES.get(name, name)}")
    globals()[name] = found = getattr(module, name) if name in _HOMES else module
    return found


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
