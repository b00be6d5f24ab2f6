"""Compiles functions that are written in the algebra, through numba, and keeps their machine code."""
