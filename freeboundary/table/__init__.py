"""Solved problems: their storage and interpolation. Nothing here imports a solver."""
