"""The flags as the estimator's parameters, and back."""

import re
from argparse import Namespace
from typing import Any

_FLAGS = {
    "n_prototypes": "prototypes",
    "n_components": "components",
    "random_state": "seed",
    "n_jobs": "jobs",
    "n_starts": "starts",
    "levels": "levels",
    "embed_samples": "embed-samples",
    "max_size": "max-members",  # --max-size is the limit on the input
    **{name: name for name in ("model", "perplexity", "kernel", "normalization", "curvature")},
    **{name: name for name in ("tightness", "metric", "solver", "device", "dtype")},
}
_PRECOMPUTED = {"affinity": "affinity", "distance": "metric"}
_PHRASES = {
    "raise max_size": "raise --max-members",
    "without naming batches": "without --batch",
    "embed_samples needs": "--embed-samples needs",
}
_SETTING = re.compile(rf"""\b({"|".join(_FLAGS)})=(["']?)([-\w.:]*\w)\2""")


def parameters(arguments: Namespace) -> dict[str, Any]:
    """Only what the user gave, so that the estimator or its preset supplies the rest."""
    flags = {name: flag.replace("-", "_") for name, flag in _FLAGS.items() if name != "metric"}
    given = {name: getattr(arguments, flag, None) for name, flag in flags.items()}
    return {name: value for name, value in given.items() if value is not None}


def of_reduce(arguments: Namespace) -> dict[str, Any]:
    if arguments.curvature is not None and arguments.model != "hyperbolic":
        raise ValueError("--curvature has no effect on a flat map. Add --model hyperbolic.")
    for flag, value in (("--batch", arguments.batch), ("--max-members", arguments.max_members)):
        if value and (arguments.preset or arguments.solver in ("cg", "md")):
            raise ValueError(f"{flag} needs the default solver. Leave out --preset and --solver.")
    return parameters(arguments)


def in_flags(message: str) -> str:
    """One of the estimator's messages, with ``solver="cg"`` as ``--solver cg``."""
    for kind, name in _PRECOMPUTED.items():
        message = message.replace(f'{name}="precomputed"', f"--precomputed {kind}")
    message = _SETTING.sub(lambda match: f"--{_FLAGS[match[1]]} {match[3]}", message)
    for words, flag in _PHRASES.items():
        message = message.replace(words, flag)
    return message
