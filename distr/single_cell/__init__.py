"""Metacells from an AnnData, in the manner of scanpy."""

from distr.single_cell.tools import metacells, place, reduce

__all__ = ["metacells", "place", "reduce"]
