"""Each command, as a call of its job. A job is imported late, so that others need not wait."""

import sys
from argparse import Namespace

from distr.cli import inputs, settings
from distr.cli.arguments import COMPARED


def demo(arguments: Namespace) -> None:
    from sklearn.datasets import load_digits

    from distr.fitting.settings import Settings
    from distr.jobs import reducing, steps
    from distr.read.contents import Contents

    digits = load_digits()
    given = steps.Input.of(Contents(digits.data, labels=digits.target, images=digits.images))
    usual = Settings(random_state=0, verbose=sys.stderr.isatty())
    reducing.run(given, usual, arguments.output, title="scikit-learn's digits")


def reduce(arguments: Namespace) -> None:
    from distr.jobs import reducing

    flags = inputs.flags(arguments)
    flags |= {"batches": flags.pop("batch", None), "max_gigabytes": flags.pop("max_size")}
    own = ("output", "cells_per_metacell", "preset", "scheduler")
    flags |= {name: getattr(arguments, name) for name in own} | settings.of_reduce(arguments)
    reducing.reduce(arguments.input, **flags, verbose=sys.stderr.isatty())


def align(arguments: Namespace) -> None:
    from distr.fitting.views.whole import ViewSettings
    from distr.jobs import aligning

    asked = ViewSettings(**settings.parameters(arguments), verbose=sys.stderr.isatty())
    given = inputs.several(arguments)
    aligning.run(given, asked, arguments.output, arguments.anchors, arguments.anchor_labels)


def assign(arguments: Namespace) -> None:
    from distr.jobs import assigning, steps

    given = steps.Input.of(arguments.input, **inputs.flags(arguments))
    assigning.run(arguments.fit, given, arguments.view, arguments.output)


def compare(arguments: Namespace) -> None:
    from distr.cli import comparing

    comparing.run(inputs.several(arguments), arguments.method or COMPARED, arguments)


def upgrade(arguments: Namespace) -> None:
    from distr.jobs import upgrading

    upgrading.run(arguments.input, arguments.output)
