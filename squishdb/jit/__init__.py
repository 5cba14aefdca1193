"""Compiling and caching kernels. Nothing else knows numba."""
