"""Compiled kernels, built from ``cython_src/``. Private: callers validate their input."""
