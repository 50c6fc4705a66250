"""Metacells from an AnnData, in the manner of scanpy."""
