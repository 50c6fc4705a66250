"""How a problem is solved.

`recipe` says what a recipe is, `paper` is the paper's, `default` has our own parts and their
thresholds, and `choice` puts one together from a user's options.
"""
