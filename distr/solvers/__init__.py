"""Minimising E_L(C_X, C_Z(Z), T): in T, in Z, and in both by turns."""
