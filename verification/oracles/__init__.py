"""Slow and obvious ways to the right answer at small sizes. None imports `distr`."""
