"""The headers that models include with `#include <NAME>`.

The package holds `.l` files and no Python code. Start with `colours.l`, which names the colours of the default palette.
`shapes.l` has ready-made leaves, flowers and insects to draw, and `insects.l` moves insects over a plant.
`life-history.l` makes development, births and deaths depend on temperature.
"""
