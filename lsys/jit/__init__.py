"""Compiles kernels and keeps them."""
