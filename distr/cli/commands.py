"""What each command reads, and the settings it asks for."""

import sys
from argparse import Namespace
from pathlib import Path

import distr
from distr.cli import pipeline, settings
from distr.cli.arguments import PCA_COMPONENTS
from distr.io import folder
from distr.io.npy import read_npy
from distr.io.samples import Samples
from distr.io.table import TableOptions, read_table

_TABLE_FLAGS = ("id", "ignore", "keep", "header", "decimal", "encoding")


def demo(arguments: Namespace) -> None:
    from sklearn.datasets import load_digits

    folder.check(arguments.output, pipeline.FILES)
    digits = load_digits()
    samples = Samples(digits.data, labels=digits.target, images=digits.images)
    estimator = distr.DistR(random_state=0, verbose=sys.stderr.isatty())
    pipeline.run("scikit-learn's digits", samples, estimator, PCA_COMPONENTS, arguments.output)


def reduce(arguments: Namespace) -> None:
    inputs = [Path(name) for name in (arguments.input, arguments.labels) if name]
    folder.check(arguments.output, pipeline.FILES, inputs)
    samples = _read(arguments)
    build = distr.DistR.paper if arguments.preset == "paper" else distr.DistR
    estimator = build(**settings.parameters(arguments), verbose=sys.stderr.isatty())
    pca = 0 if arguments.precomputed else arguments.pca
    pipeline.run(arguments.input.name, samples, estimator, pca, arguments.output)


def _read(arguments: Namespace) -> Samples:
    flags = {flag: getattr(arguments, flag) for flag in _TABLE_FLAGS}
    if arguments.input.suffix.lower() != ".npy":
        options = TableOptions(arguments.labels, matrix=bool(arguments.precomputed), **flags)
        return read_table(arguments.input, options)
    for flag, value in flags.items():
        if value not in (None, []):
            raise ValueError(f"--{flag} is for tables, not for {arguments.input}. Leave it out.")
    return read_npy(arguments.input, Path(arguments.labels) if arguments.labels else None)
