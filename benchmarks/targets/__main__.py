"""Both tables in turn, or the one that the first argument names."""

import sys

from benchmarks import command
from benchmarks.targets import atlases, small

if __name__ == "__main__":
    chosen = (
        [sys.argv.pop(1)] if sys.argv[1:2] in (["atlases"], ["small"]) else ["atlases", "small"]
    )
    if "atlases" in chosen:
        command.main("atlases", atlases.PLAN, atlases.report_with_plot)
    if "small" in chosen:
        command.main("targets", small.PLAN, small.report)
