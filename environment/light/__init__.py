"""The `light` server: path tracing on the shapes as they are drawn.

Start with `light.py`, which has the options and calls the two stages of a step:

1. `light_scene.py` turns the shapes into `primitives.py`'s surfaces, and indexes them in a `wide_tree.py`.
   `kept_scene.py` skips that while the shapes stay the same.
2. `illumination.py` shares the rays among the `sources.py` and the threads, and turns their tallies into powers.

`paths.py` is the kernel that follows one ray after another. It takes sample points from `ray_samples.py`, makes rays
of them with `emission.py` and `aiming.py`, keeps them inside `scene_box.py`, and finds their hits with
`ray_casting.py`. `solar.py` gives the sun's position, `sun_path.py` its path during a step of the clock, and
`daylight.py` the sources for that path.
"""

from .light import Light

__all__ = ["Light"]
