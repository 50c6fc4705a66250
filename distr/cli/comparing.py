"""The steps of `distr compare`, from the inputs as read to a page."""

from argparse import Namespace
from collections.abc import Sequence

from distr.cli import pipeline
from distr.comparison import entries, page
from distr.comparison.data import from_contents
from distr.comparison.result import compare
from distr.read.contents import Contents
from distr.read.names import distinct, listed


def run(read: Sequence[Contents], methods: Sequence[str], arguments: Namespace) -> None:
    named, output = entries.named(methods), arguments.output
    if arguments.reference not in (None, *named):
        raise ValueError(f"--reference {arguments.reference} is not one of {listed(named)}.")
    page.check(output)

    data = {}
    names = distinct([path.resolve().name for path in arguments.input])
    for name, samples in zip(names, read, strict=True):
        pipeline.announce(name, samples)
        data[name], steps = from_contents(samples, arguments.pca)
        for step in steps:
            print(f"  {step}")

    sizes = arguments.prototypes
    result = compare(
        named, data, sizes, arguments.seeds, folder=output, scheduler=arguments.scheduler
    )
    result = result.against(arguments.reference) if arguments.reference else result
    result.save(output)
    if (result.table.error != "").all():
        raise ValueError(f"Every run failed. {output / 'runs.csv'} has the errors.")
    print(result)
    print(f"Open {output / page.NAME} in a browser. {output / 'runs.csv'} has every run.")
