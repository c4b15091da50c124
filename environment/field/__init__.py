"""The `field` server: quantities on a grid, such as soil water or an odour.

Start with `field.py`, the server. `field_options.py` checks its options, and `initial_maps.py` and `map_text.py` read
its maps. `point_queries.py` and `cell_queries.py` answer the two kinds of query, on the cells of `grid.py`.
`quantity.py` advances a quantity by one step, with `transport.py` for wind, diffusion and spread.
"""

from .field import Field

__all__ = ["Field"]
