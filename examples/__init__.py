"""The shipped examples: a folder of `.l` files for each topic."""
