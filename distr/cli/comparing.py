"""The steps of `distr compare`, from the inputs as read to a page."""

from argparse import Namespace
from collections.abc import Sequence

from distr.comparison import entries, page
from distr.comparison.data import Read
from distr.comparison.result import compare
from distr.jobs import steps
from distr.read.names import distinct, listed
from distr.runtime import cautions


def run(given: Sequence[steps.Input], methods: Sequence[str], arguments: Namespace) -> None:
    named, output = entries.named(methods), arguments.output
    if arguments.reference not in (None, *named):
        raise ValueError(f"--reference {arguments.reference} is not one of {listed(named)}.")
    page.check(output)

    data = {}
    for name, own in zip(distinct([own.title for own in given]), given, strict=True):
        with cautions.recorded() as warnings:
            data[name] = Read(steps.prepare(name, own.read(), own.choices)[0], warnings)

    how = {"folder": output, "resume": arguments.resume, "scheduler": arguments.scheduler}
    result = compare(named, data, arguments.prototypes, arguments.seeds, **how)
    result = result.against(arguments.reference) if arguments.reference else result
    result.save(output)
    if (result.table.error != "").all():
        raise ValueError(f"Every run failed. {output / 'runs.csv'} has the errors.")
    print(result)
    print(f"Open {output / page.NAME} in a browser. {output / 'runs.csv'} has every run.")
