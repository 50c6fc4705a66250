"""Several views, which share neither rows nor features, on one set of prototypes."""
