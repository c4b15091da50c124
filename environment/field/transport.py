"""Moves a field's amounts between cells: wind, diffusion and the spreading of a cellular automaton.

Each is a weighted sum with weights that are not negative, so no coefficient can make it unstable, and none takes
sub-steps.
"""

from __future__ import annotations

import math
from functools import lru_cache, reduce

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, special

from .grid import Axis, Grid

_Amounts = NDArray[np.float64]

_LONGEST_REACH = 100  # cells; a wider kernel is applied by Fourier transform, whose cost does not grow with it
_NEGLIGIBLE = 1e-18  # a kernel's weight
_TRANSFORM_NOISE = 1e-14  # of the largest amount
_GAUSSIAN_VARIANCE = 1e8  # cells squared; beyond it the kernel is a Gaussian, and SciPy's Bessel function gives up


def carry(amounts: _Amounts, grid: Grid, wind: tuple[float, ...], diffusion: float) -> _Amounts:
    """One step of wind, which is in the order of the grid's axes, and then of diffusion."""
    for number, (axis, speed) in enumerate(zip(grid, wind, strict=True)):
        lines = np.moveaxis(amounts, number, -1)
        whole, part = divmod(speed / axis.cell_size, 1)
        if speed:
            lines = _shifted(lines, axis, int(whole)) * (1 - part) + _shifted(lines, axis, int(whole) + 1) * part
        # Dividing an amount between two cells has already spread it, by a variance of part * (1 - part).
        variance = 2 * diffusion / axis.cell_size**2 - part * (1 - part)
        if variance > 0:
            lines = _diffused(lines, axis, variance)
        amounts = np.moveaxis(lines, -1, number)
    return amounts


def spread(amounts: _Amounts, grid: Grid, share: float, diagonals: bool) -> _Amounts:
    """Each cell hands `share` of its amount to its neighbours, equally. A part bound for a closed side stays."""
    around = _neighbourhood(len(grid), diagonals)
    padded = np.pad(amounts, 1)
    for number, axis in enumerate(grid):
        if axis.periodic:
            lines = np.moveaxis(padded, number, 0)
            lines[0], lines[-1] = lines[-2], lines[1]
    return amounts * (1 - share * _outlets(grid, diagonals)) + _sums(padded, around * (share / around.sum()))


def _neighbourhood(dimensions: int, diagonals: bool) -> _Amounts:
    around = ndimage.generate_binary_structure(dimensions, dimensions if diagonals else 1).astype(np.float64)
    around[(1,) * dimensions] = 0
    return around


def _sums(padded: _Amounts, weights: _Amounts) -> _Amounts:
    return np.asarray(ndimage.correlate(padded, weights))[(slice(1, -1),) * padded.ndim]


@lru_cache(maxsize=2)
def _outlets(grid: Grid, diagonals: bool) -> _Amounts:
    """For each cell, the share of its neighbours that are not behind a closed side."""
    around = _neighbourhood(len(grid), diagonals)
    passable = [np.r_[axis.low != "closed", np.ones(axis.cells), axis.high != "closed"] for axis in grid]
    return _sums(reduce(np.multiply.outer, passable), around) / float(around.sum())


def _shifted(lines: _Amounts, axis: Axis, cells: int) -> _Amounts:
    if axis.periodic:
        return np.roll(lines, cells % axis.cells, axis=-1)
    if cells < 0:
        return _shifted(lines[..., ::-1], axis._replace(high=axis.low), -cells)[..., ::-1]
    staying, moved = max(axis.cells - cells, 0), np.zeros_like(lines)
    moved[..., axis.cells - staying :] = lines[..., :staying]
    if axis.high == "closed":
        moved[..., -1] += lines[..., staying:].sum(axis=-1)
    return moved


def _diffused(lines: _Amounts, axis: Axis, variance: float) -> _Amounts:
    """The exact solution of diffusion between the cells of each line. `variance` is in cells squared."""
    if axis.low != axis.high:
        # A closed side is a mirror: the line and its image diffuse as one line that is open at both ends.
        order = 1 if axis.low == "closed" else -1
        doubled = np.concatenate([lines[..., ::-order], lines[..., ::order]], axis=-1)
        both_open = axis._replace(cells=2 * axis.cells, low="open", high="open")
        return _diffused(doubled, both_open, variance)[..., axis.cells :][..., ::order]
    reach = math.ceil(9 * math.sqrt(variance)) + 12
    if axis.low == "open":
        reach = min(reach, axis.cells - 1)
    if reach <= _LONGEST_REACH:
        weights = _kernel(variance, reach)
        if axis.low == "open":
            return np.asarray(ndimage.correlate1d(lines, weights, mode="constant"))
        return np.asarray(
            ndimage.correlate1d(lines, weights / weights.sum(), mode="wrap" if axis.periodic else "reflect")
        )
    if axis.low == "open":
        length = fft.next_fast_len(axis.cells + 2 * reach, real=True)
        weights = _kernel(variance, reach)
        product = fft.rfft(lines, length) * fft.rfft(weights, length)
        return _denoised(fft.irfft(product, length)[..., len(weights) // 2 :][..., : axis.cells])
    if axis.periodic:
        damping = np.exp(-2 * variance * np.sin(np.pi * fft.rfftfreq(axis.cells)) ** 2)
        return _denoised(fft.irfft(fft.rfft(lines) * damping, axis.cells))
    damping = np.exp(-2 * variance * np.sin(np.pi * np.arange(axis.cells) / (2 * axis.cells)) ** 2)
    return _denoised(fft.idct(fft.dct(lines) * damping))


def _kernel(variance: float, reach: int) -> _Amounts:
    """The chances that a random walk of this variance ends at each offset, up to `reach` either way."""
    offsets = np.arange(reach + 1.0)
    if variance > _GAUSSIAN_VARIANCE:
        half = np.exp(-(offsets**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
    else:
        half = np.asarray(special.ive(offsets, variance), np.float64)
    half = half[half >= _NEGLIGIBLE * half[0]]
    return np.concatenate([half[:0:-1], half])


def _denoised(lines: NDArray[np.floating]) -> _Amounts:
    """Without a transform's rounding errors, which would be negative amounts and false gradients."""
    clean = np.where(lines > _TRANSFORM_NOISE * np.abs(lines).max(axis=-1, keepdims=True), lines, 0.0)
    return np.asarray(clean, np.float64)
