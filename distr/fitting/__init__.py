"""From features to a `Fit`: posing the problem, and extending its solution to every row."""
