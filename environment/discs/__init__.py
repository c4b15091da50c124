"""The `canopy` and `overlap` servers, for horizontal discs such as the crowns and stems of a stand of trees.

Start with `discs.py`, which has both servers. `shading.py` computes the light for `canopy`.
"""

from .discs import Canopy, Overlap

__all__ = ["Canopy", "Overlap"]
