"""The default fit on a Dask array, on whichever scheduler is active.

Rows are routed to shards of near rows. Each shard builds its part of the graph, and merges its
rows into cells. This process solves the problem contracted to those cells, and then alternates with
the shards: they move their rows, and it moves the prototypes. It holds a sample of the rows, and a
few numbers for each. Every remote step is a pure function, so Dask can repeat what a worker lost.
"""
