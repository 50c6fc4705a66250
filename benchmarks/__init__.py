"""How fast, how large and how good DistR is: over commits, and beside its peers."""
