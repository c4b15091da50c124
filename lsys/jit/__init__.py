"""Compiles *kernels*, the fixed loops of the turtle and the servers, and caches their machine code on disk.

This is the only package that imports Numba. Numba is slow to import, so cached kernels run without it. Start reading
at `kernel.py`. `numba_code.py` uses Numba's internals, and `fingerprint.py` decides when cached code is out of date.
"""
