"""A finished fit: what it holds, how it places new samples, and its file."""
