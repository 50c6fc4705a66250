"""Faults planted in a copy of `distr`, to show that the ledger's checks catch them."""
