"""Moves a field's amounts between cells: by wind, by diffusion, and by the spreading of a cellular automaton.

Each process is a weighted sum whose weights are not negative. So no coefficient can make a process unstable, and none
needs sub-steps.

Wind and diffusion work on one axis at a time. `lines` is then the array of amounts with that axis last.
"""

from __future__ import annotations

import math
from functools import lru_cache, reduce

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, special

from .grid import Amounts, Edge, Grid, GridAxis

# The diffusion kernel is cut off at this many standard deviations, and this many cells more for a small variance.
_REACH_IN_DEVIATIONS = 9
_EXTRA_REACH = 12

_LONGEST_DIRECT_REACH = 100  # cells; a wider kernel is applied by Fourier transform, whose cost does not grow with it
_NEGLIGIBLE_WEIGHT = 1e-18  # relative to the kernel's centre
_TRANSFORM_NOISE = 1e-14  # of the largest amount
_GAUSSIAN_VARIANCE = 1e8  # cells squared; beyond it the kernel is a Gaussian, and SciPy's Bessel function fails


def advect_and_diffuse(amounts: Amounts, grid: Grid, *, wind: tuple[float, ...], diffusion: float) -> Amounts:
    """The amounts after one step of wind, and then of diffusion. `wind` is in the order of the grid's axes."""
    for dimension, (axis, speed) in enumerate(zip(grid, wind, strict=True)):
        lines = np.moveaxis(amounts, dimension, -1)
        whole_cells, fraction = divmod(speed / axis.cell_size, 1)
        if speed:
            shift = int(whole_cells)
            lines = _shift(lines, axis, shift) * (1 - fraction) + _shift(lines, axis, shift + 1) * fraction
        # Dividing an amount between two cells has already spread it, by a variance of fraction * (1 - fraction).
        variance = 2 * diffusion / axis.cell_size**2 - fraction * (1 - fraction)
        if variance > 0:
            lines = _diffuse(lines, axis, variance)
        amounts = np.moveaxis(lines, -1, dimension)
    return amounts


def spread_to_neighbours(amounts: Amounts, grid: Grid, *, share: float, diagonally: bool) -> Amounts:
    """The amounts after each cell has handed `share` of its amount to its neighbours, in equal parts.

    A part that would go through a closed side stays in its cell.
    """
    padded = np.pad(amounts, 1)
    for dimension, axis in enumerate(grid):
        if axis.periodic:  # the padding on each side repeats the opposite side
            layers = np.moveaxis(padded, dimension, 0)
            layers[0] = layers[-2]
            layers[-1] = layers[1]
    neighbours = _neighbour_mask(len(grid), diagonally=diagonally)
    kept = amounts * (1 - share * _reachable_share(grid, diagonally=diagonally))
    received = _weighted_sums(padded, weights=neighbours * (share / neighbours.sum()))
    return kept + received


def _neighbour_mask(dimensions: int, *, diagonally: bool) -> NDArray[np.float64]:
    """An array of 3 cells along each axis, with 1 for each neighbour of the middle cell and 0 elsewhere."""
    connectivity = dimensions if diagonally else 1
    mask = ndimage.generate_binary_structure(dimensions, connectivity).astype(np.float64)
    middle = (1,) * dimensions
    mask[middle] = 0
    return mask


def _weighted_sums(padded: Amounts, weights: NDArray[np.float64]) -> Amounts:
    """For each cell, the weighted sum of the cells around it. `padded` has one more cell on every side."""
    without_padding = (slice(1, -1),) * padded.ndim
    return np.asarray(ndimage.correlate(padded, weights))[without_padding]


@lru_cache(maxsize=2)
def _reachable_share(grid: Grid, *, diagonally: bool) -> NDArray[np.float64]:
    """For each cell, the share of its neighbours that are not behind a closed side."""
    padded_lines = [np.r_[_passability(axis.low), np.ones(axis.cells), _passability(axis.high)] for axis in grid]
    is_reachable = reduce(np.multiply.outer, padded_lines)
    neighbours = _neighbour_mask(len(grid), diagonally=diagonally)
    return _weighted_sums(is_reachable, weights=neighbours) / float(neighbours.sum())


def _passability(edge: Edge) -> float:
    return 0.0 if edge == "closed" else 1.0


def _reverse(lines: Amounts) -> Amounts:
    return lines[..., ::-1]


def _shift(lines: Amounts, axis: GridAxis, cells: int) -> Amounts:
    """The lines moved by a whole number of cells. What reaches a closed side piles up in the last cell."""
    if axis.periodic:
        return np.roll(lines, cells % axis.cells, axis=-1)
    if cells < 0:
        reversed_axis = axis._replace(low=axis.high, high=axis.low)
        return _reverse(_shift(_reverse(lines), reversed_axis, -cells))
    staying = max(axis.cells - cells, 0)  # how many cells' amounts do not reach the side
    moved = np.zeros_like(lines)
    moved[..., axis.cells - staying :] = lines[..., :staying]
    if axis.high == "closed":
        moved[..., -1] += lines[..., staying:].sum(axis=-1)
    return moved


def _diffuse(lines: Amounts, axis: GridAxis, variance: float) -> Amounts:
    """The exact solution of diffusion between the cells of each line. `variance` is in cells squared."""
    if axis.low == "closed" and axis.high == "open":
        return _diffuse_with_closed_start(lines, variance)
    if axis.low == "open" and axis.high == "closed":
        return _reverse(_diffuse_with_closed_start(_reverse(lines), variance))
    if axis.low == "open":
        return _diffuse_with_open_ends(lines, variance)
    return _diffuse_without_loss(lines, variance, periodic=axis.periodic)


def _diffuse_with_closed_start(lines: Amounts, variance: float) -> Amounts:
    """Diffusion in lines that are closed at the start and open at the end.

    A closed side is a mirror: a line and its mirror image diffuse as one line that is open at both ends.
    """
    cells = lines.shape[-1]
    with_mirror_image = np.concatenate([_reverse(lines), lines], axis=-1)
    return _diffuse_with_open_ends(with_mirror_image, variance)[..., cells:]


def _diffuse_with_open_ends(lines: Amounts, variance: float) -> Amounts:
    cells = lines.shape[-1]
    reach = min(_kernel_reach(variance), cells - 1)
    weights = _diffusion_kernel(variance, reach)
    if reach <= _LONGEST_DIRECT_REACH:
        return np.asarray(ndimage.correlate1d(lines, weights, mode="constant"))

    padded_length = fft.next_fast_len(cells + 2 * reach, real=True)  # long enough that nothing wraps around
    spectrum = fft.rfft(lines, padded_length) * fft.rfft(weights, padded_length)
    start = len(weights) // 2
    return _remove_noise(fft.irfft(spectrum, padded_length)[..., start : start + cells])


def _diffuse_without_loss(lines: Amounts, variance: float, *, periodic: bool) -> Amounts:
    """Diffusion in lines that are periodic, or else closed at both ends."""
    reach = _kernel_reach(variance)
    if reach <= _LONGEST_DIRECT_REACH:
        weights = _diffusion_kernel(variance, reach)
        return np.asarray(ndimage.correlate1d(lines, weights / weights.sum(), mode="wrap" if periodic else "reflect"))

    # Diffusion damps each wave on its own. The waves of a closed line are the cosines of the DCT.
    cells = lines.shape[-1]
    if periodic:
        damping = np.exp(-2 * variance * np.sin(np.pi * fft.rfftfreq(cells)) ** 2)
        return _remove_noise(fft.irfft(fft.rfft(lines) * damping, cells))
    damping = np.exp(-2 * variance * np.sin(np.pi * np.arange(cells) / (2 * cells)) ** 2)
    return _remove_noise(fft.idct(fft.dct(lines) * damping))


def _kernel_reach(variance: float) -> int:
    """The number of cells beyond which diffusion in one step is negligible."""
    return math.ceil(_REACH_IN_DEVIATIONS * math.sqrt(variance)) + _EXTRA_REACH


def _diffusion_kernel(variance: float, reach: int) -> NDArray[np.float64]:
    """The probabilities that a random walk of this variance ends at each offset, up to `reach` either way."""
    offsets = np.arange(reach + 1.0)
    if variance > _GAUSSIAN_VARIANCE:
        right_half = np.exp(-(offsets**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
    else:
        right_half = np.asarray(special.ive(offsets, variance), np.float64)
    right_half = right_half[right_half >= _NEGLIGIBLE_WEIGHT * right_half[0]]
    left_half = _reverse(right_half[1:])
    return np.concatenate([left_half, right_half])


def _remove_noise(lines: NDArray[np.floating]) -> Amounts:
    """The lines without a transform's rounding errors, which would show as negative amounts and false gradients."""
    noise_level = _TRANSFORM_NOISE * np.abs(lines).max(axis=-1, keepdims=True)
    return np.asarray(np.where(lines > noise_level, lines, 0.0), np.float64)
