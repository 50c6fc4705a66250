"""Claims about `distr` itself. Only these import it."""
