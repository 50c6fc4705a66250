"""Several views on one map, beside the peers: `python -m benchmarks views`."""
