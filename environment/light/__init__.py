"""The `light` server: path tracing on the shapes as they are drawn.

Start with `light.py`, which has the options and calls the two stages of a step:

1. `light_scene.py` turns the shapes into `primitives.py`'s surfaces, and indexes them in a `wide_tree.py`.
2. `illumination.py` shares the rays among the `sources.py` and the threads, and turns their tallies into powers.

`paths.py` is the kernel that follows one ray after another. It takes sample points from `ray_samples.py`, makes rays
of them with `emission.py` and `aiming.py`, keeps them inside `scene_box.py`, and finds their hits with
`ray_casting.py`. `solar.py` gives the sun's position.
"""

from .light import Light

__all__ = ["Light"]
