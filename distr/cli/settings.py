"""The flags as the estimator's parameters, and back."""

import re
from argparse import Namespace
from typing import Any

_FLAGS = {
    "n_prototypes": "prototypes",
    "n_components": "components",
    "random_state": "seed",
    "n_jobs": "jobs",
    **{name: name for name in ("model", "perplexity", "kernel", "normalization", "curvature")},
    **{name: name for name in ("solver", "device", "dtype")},
}
_PRECOMPUTED = {"affinity": "affinity", "distance": "metric"}
_SETTING = re.compile(rf"""\b({"|".join(_FLAGS)})=(["']?)([-\w.:]*\w)\2""")


def parameters(arguments: Namespace) -> dict[str, Any]:
    """Only what the user gave, so that the estimator or its preset supplies the rest."""
    if arguments.curvature is not None and arguments.model != "hyperbolic":
        raise ValueError("--curvature has no effect on a flat map. Add --model hyperbolic.")
    if arguments.batch and (arguments.preset or arguments.solver in ("cg", "md")):
        raise ValueError("--batch needs the default solver. Leave out --preset and --solver.")
    given = {name: getattr(arguments, flag) for name, flag in _FLAGS.items()}
    if arguments.precomputed:
        given[_PRECOMPUTED[arguments.precomputed]] = "precomputed"
    return {name: value for name, value in given.items() if value is not None}


def in_flags(message: str) -> str:
    """One of the estimator's messages, with ``solver="cg"`` as ``--solver cg``."""
    for kind, name in _PRECOMPUTED.items():
        message = message.replace(f'{name}="precomputed"', f"--precomputed {kind}")
    return _SETTING.sub(lambda match: f"--{_FLAGS[match[1]]} {match[3]}", message)
