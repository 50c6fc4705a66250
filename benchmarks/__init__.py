"""How fast, how large and how good DistR is: over commits, beside its peers, against targets."""
