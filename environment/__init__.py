"""The environment servers that come with lsys. They hold physics and geometry; biology stays in `.l` files.

Each server is a subclass of `lsys.Environment`, and lsys finds it through an entry point in pyproject.toml.
`honda81.py` is the smallest server, and a good place to start reading. `ecosystem.py` is similar. The larger servers
have a package each: `discs`, `field`, `flight`, `light` and `touch`. `spatial` holds the spatial indexes and the
geometric tests that the servers share.

A server imports its kernels only when it first answers, so that checking a model or listing the servers stays fast.
"""
