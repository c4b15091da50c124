"""Carries out an `attach` line: after a step, each rider moves to just behind the host whose field equals its own.

The string is cut into segments wherever a rider starts or ends, and after each host. Sorting the segments by where
they belong only rearranges them, so no module can be lost or doubled.

Several sorts here order things by depth and then by position. They use the single key `depth * size + position`.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import widths
from lsys.engine.spans import spans
from lsys.language.alphabet import Alphabet
from lsys.language.program import Attachment

_Positions = NDArray[np.int64]
_BEYOND_ALL_KEYS = 2**62


class Permutation(NamedTuple):
    """For each module and each parameter of the new string, its index in the old string."""

    modules: _Positions
    params: _Positions


class _Riders(NamedTuple):
    """The riders in the order in which they start. Each moves with the modules from its start up to its stop."""

    positions: _Positions
    starts: _Positions
    stops: _Positions


class Carrier:
    """Works out the moves for one `attach` line."""

    def __init__(self, alphabet: Alphabet, attachment: Attachment) -> None:
        self._attachment = attachment
        self._widths = widths(alphabet)
        self._nesting = np.array(alphabet.nesting(), np.int8)

    def permutation(self, types: NDArray[Any], params: NDArray[Any]) -> Permutation | None:
        """How to rearrange the string, or None if every rider is in its place."""
        attachment = self._attachment
        positions = (types == attachment.rider).nonzero()[0]
        hosts = (types == attachment.host).nonzero()[0]
        if not len(positions) or not len(hosts):
            return None
        offsets = np.zeros(len(types) + 1, np.int64)
        self._widths.take(types).cumsum(out=offsets[1:])
        if attachment.takes_branch:
            riders = self._riders_with_branches(types, positions)
        else:
            riders = _Riders(positions, starts=positions, stops=positions + 1)

        # A host inside a rider's branch would have to move with that rider, and might be that rider's own host.
        hosts = hosts[_riders_around(hosts, riders.starts, np.sort(riders.stops)) == 0]
        host_ids = params[offsets[hosts] + attachment.host_field]
        wanted_ids = params[offsets[riders.positions] + attachment.rider_field]
        host_numbers = _index_of_first(host_ids, wanted_ids)
        has_host = host_numbers >= 0
        if not has_host.any():
            return None

        begins, ends = _sorted_segments(
            starts=riders.starts[has_host],
            stops=riders.stops[has_host],
            destinations=hosts[host_numbers[has_host]] + 1,
            size=len(types),
        )
        if (begins[1:] == ends[:-1]).all():
            return None
        return Permutation(
            modules=spans(begins, ends - begins),
            params=spans(offsets[begins], offsets[ends] - offsets[begins]),
        )

    def _riders_with_branches(self, types: NDArray[Any], positions: _Positions) -> _Riders:
        """The first rider in each closed branch, with that branch from its `[` to its `]`."""
        size = len(types)
        nesting = self._nesting.take(types)
        depths = nesting.cumsum(dtype=np.int64)
        brackets = nesting.nonzero()[0]
        # Sorted by the depth inside them and then by position, brackets stand in their pairs.
        inner_depths = np.where(nesting[brackets] < 0, depths[brackets] + 1, depths[brackets])
        keys = np.sort(inner_depths * size + brackets)
        keys = np.append(keys, _BEYOND_ALL_KEYS)  # found by a rider that has no bracket before it, or none after it

        rider_depths = depths[positions]
        following = keys.searchsorted(rider_depths * size + positions)
        opening_depths, openings = np.divmod(keys[following - 1], size)
        closing_depths, closings = np.divmod(keys[following], size)
        is_enclosed = (opening_depths == rider_depths) & (closing_depths == rider_depths)
        starts, firsts = np.unique(openings[is_enclosed], return_index=True)
        return _Riders(positions[is_enclosed][firsts], starts=starts, stops=closings[is_enclosed][firsts] + 1)


def _riders_around(positions: _Positions, starts: _Positions, sorted_stops: _Positions) -> _Positions:
    """For each position, how many riders have started and not yet stopped."""
    return starts.searchsorted(positions, "right") - sorted_stops.searchsorted(positions, "right")


def _index_of_first(values: NDArray[Any], wanted: NDArray[Any]) -> _Positions:
    """For each of `wanted`, the index of the first of `values` that equals it, or -1."""
    if not len(values):
        return np.full(len(wanted), -1)
    order = values.argsort(kind="stable")
    nearest = order.take(values[order].searchsorted(wanted), mode="clip")
    return np.where(values[nearest] == wanted, nearest, -1)


def _sorted_segments(
    *, starts: _Positions, stops: _Positions, destinations: _Positions, size: int
) -> tuple[_Positions, _Positions]:
    """Where each segment begins and ends, in their new order. A rider goes before the module at its destination."""
    cuts = np.unique(np.concatenate([starts, stops, destinations, [0, size]]))
    begins = cuts[:-1]
    ends = cuts[1:]
    sorted_stops = np.sort(stops)
    segment_depths = _riders_around(begins, starts, sorted_stops)
    rider_depths = _riders_around(starts, starts, sorted_stops)

    # A segment belongs to the last rider that started before it at the segment's own depth.
    rider_keys = rider_depths * size + starts
    by_key = rider_keys.argsort()
    owners = by_key[rider_keys[by_key].searchsorted(segment_depths * size + begins, "right") - 1]

    # At one destination, riders keep their order, and come before the segment that was there already.
    is_riding = segment_depths > 0
    new_places = np.where(is_riding, destinations[owners], begins)
    ranks = np.where(is_riding, owners, len(starts))
    order = np.lexsort((ranks, new_places))
    return begins[order], ends[order]
