"""Samples the places of animals within steps, so that their trails lie along the paths that they have walked.

A trail has a limited number of samples, and these must be close together. So it reaches back less far in time if the
animals are fast, and a long step is sampled only near its end.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import PackedString
from lsys.language.animal_words import AnimalField
from lsys.run.derivation import Derivation
from lsys.view.bounds import skeleton_box
from lsys.view.strays import built_in_fields, places_in, without_strays
from lsys.view.window.animals import Trails

_MOST_SAMPLES = 300  # of a trail
_FEWEST_SAMPLES = 4
_MODULES_IN_ALL_SAMPLES = 3_000_000  # a sample reads the whole string, so a long string gets fewer samples
_SAMPLES_AT_REST = 8  # in a step, to notice an animal that starts to move
_STRIDE = 0.01  # the distance that the fastest animal walks between two samples, as a share of the scene's size


class PathSample(NamedTuple):
    """The followed animals at one moment. Each array has a row for each animal."""

    ids: NDArray[np.float64]
    places: NDArray[np.float64]
    walked: NDArray[np.float64]
    stride: float  # the distance that was aimed at from the sample before


def _sample_limit(string_size: int) -> int:
    affordable = _MODULES_IN_ALL_SAMPLES // max(string_size, 1)
    return min(max(affordable, _FEWEST_SAMPLES), _MOST_SAMPLES)


class StepSampler:
    """Takes one step of a model with animals, and keeps `samples` of the animals that have these names."""

    def __init__(self, names: Sequence[str]) -> None:
        self.samples: list[PathSample] = []
        self.limit = _MOST_SAMPLES  # of a trail that ends with this step
        self._names = names
        self._stride = 0.0
        self._top_speed = 0.0  # in this step so far

    def take_step(self, derivation: Derivation) -> None:
        self.limit = _sample_limit(derivation.size)
        for _ in derivation.step_with_pauses(self._pause_times(derivation)):
            if not self.samples:  # the plant has now grown, and stays as it is for the rest of the step
                self._stride = _STRIDE * _scene_size(derivation)
            self._take_sample(derivation)
        self._take_sample(derivation)

    def _pause_times(self, derivation: Derivation) -> Iterator[float]:
        """Each time is chosen only after the sample before it has been taken."""
        assert derivation.population
        time = derivation.machine.now
        end = derivation.population.step_end
        length = end - time
        limit = self.limit
        yield time
        for samples_left in range(limit, 0, -1):
            spacing = length / min(_SAMPLES_AT_REST, limit)
            if self._top_speed:
                spacing = min(spacing, self._stride / self._top_speed or length / limit)
            time = max(time + spacing, end - samples_left * spacing)
            yield time

    def _take_sample(self, derivation: Derivation) -> None:
        assert derivation.population
        alphabet = derivation.model.program.alphabet
        string = PackedString(alphabet, *derivation.population.string())
        positions = np.flatnonzero(np.isin(string.types, alphabet.named(*self._names)))
        fields = built_in_fields(string, positions)
        self._top_speed = float(fields[:, AnimalField.SPEED].max(initial=self._top_speed))
        sample = PathSample(
            ids=fields[:, AnimalField.ID].copy(),
            places=places_in(fields).copy(),
            walked=fields[:, AnimalField.WALKED].copy(),
            stride=self._stride or np.inf,
        )
        self.samples.append(sample)


def _scene_size(derivation: Derivation) -> float:
    """The longest side of the box around the plant and the animals that are near it."""
    box = skeleton_box(without_strays(derivation.scene(), derivation.string()))
    return float(np.ptp(box, axis=0).max()) if len(box) else 0.0


def walked_trails(steps: Sequence[StepSampler]) -> Trails:
    """Join each animal's places from sample to sample. Leave a gap where a straight line would be off its path."""
    samples = [sample for step in steps for sample in step.samples]
    if steps:
        samples = samples[-steps[-1].limit :]
    ends: list[NDArray[Any]] = [np.empty((0, 2, 3))]
    animals: list[NDArray[Any]] = [np.empty(0)]
    for before, after in pairwise(samples):
        ids, rows_before, rows_after = np.intersect1d(before.ids, after.ids, assume_unique=True, return_indices=True)
        starts = before.places[rows_before]
        stops = after.places[rows_after]
        walked = after.walked[rows_after] - before.walked[rows_before]
        straight = np.linalg.norm(stops - starts, axis=1)
        is_shown = (walked > 0) & (walked - straight <= after.stride)
        ends.append(np.stack([starts[is_shown], stops[is_shown]], axis=1))
        animals.append(ids[is_shown])
    return Trails(ends=np.concatenate(ends), animals=np.concatenate(animals).astype(np.intp))
