"""The project's targets, each measured and judged: `python -m benchmarks.targets`."""
