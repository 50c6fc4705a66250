"""The paper's experiments, one table of their results, and every table and figure drawn from it."""
