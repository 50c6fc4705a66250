"""The interface as plain data, which `interface.json` holds for the latest release.

Its names are those of the API page, as Sphinx lists them in `objects.inv`.
"""

import argparse
import inspect
from pkgutil import resolve_name

import numpy as np
from scipy import sparse

from distr.cli.arguments import build_parser

ESTIMATORS = (
    *("distr.DistR", "distr.MultiViewDistR", "distr.baselines.COOTClustering"),
    *("distr.baselines.ClusterThenEmbed", "distr.baselines.EmbedThenCluster"),
)


def signatures(names):
    """[name, kind, default] for the parameters of each."""
    return {name: parameters(resolve_name(name)) for name in names}


def parameters(value):
    try:
        listed = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):  # a property, a constant, or a class of Python's own
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed
    ]


def attributes():
    """The type and shape of each fitted attribute, for 7 prototypes of 60 x 5 samples."""
    X, found = np.random.default_rng(0).normal(size=(60, 5)), {}
    for path in ESTIMATORS:
        fit = resolve_name(path)(7, random_state=0).fit([X, X] if "MultiView" in path else X)
        names = (name for name in vars(fit) if name.endswith("_"))
        found |= {f"{path}.{name}": kind(name, getattr(fit, name)) for name in names}
    return found


def kind(name, value):
    if isinstance(value, np.ndarray) or sparse.issparse(value):
        shape = "(rounds,)" if name == "loss_curve_" else value.shape
        return f"{type(value).__name__} of {value.dtype.kind} {shape}"
    return type(value.item() if isinstance(value, np.generic) else value).__name__


def flags():
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": {
            "action": type(action).__name__,
            "metavar": action.metavar,
            "default": str(action.default),
            "required": action.required,
            "choices": list(action.choices or ()),
        }
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }
