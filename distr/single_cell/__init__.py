"""Metacells from an AnnData, in the manner of scanpy."""

from distr.single_cell.tools import metacells, reduce

__all__ = ["metacells", "reduce"]
