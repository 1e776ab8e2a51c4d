"""Cython kernels: numbers in, numbers out. Callers validate and allocate."""
