"""A replication of the paper's comparison on the wide collection, under a protocol fixed first."""
