"""Methods run on data sets, scored alike, and compared with intervals.

Start at `compare` in `result.py`. The project's own studies are built from the same parts.
"""
