"""Spatial indexes and geometric tests that several servers share.

Start with `bvh.py`, the bounding volume hierarchy that all searches use.

- `crowding.py` finds the balls that a stronger ball overlaps.
- `solids.py` turns drawn shapes into triangles and capsules, and measures distances between them.
- `obstacles.py` finds the first shape on a line of sight, with the intersection tests of `sight_lines.py`.
- `targets.py` indexes the points that animals look for.
"""
