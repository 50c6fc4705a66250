"""Fits at each scale, in two studies: `python -m benchmarks targets [atlases|small]`."""
