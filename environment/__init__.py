"""The servers that come with lsys. They hold physics and geometry; biology stays in `.l` files."""
