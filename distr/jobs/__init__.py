"""Whole jobs, each of which takes the four steps: read, prepare, fit and write.

A job tells of its steps through the logger "distr.jobs", which the command prints.
"""


class FitError(ValueError):
    """A refusal in the words of the estimator, which names parameters and not flags."""
