"""Carries attached modules to their hosts, after a step.

The string is cut into stretches wherever a rider starts or ends and after each host. Sorting the stretches by where
they belong only rearranges them, so nothing can be lost or doubled.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import widths
from lsys.engine.spans import spans
from lsys.language.alphabet import Alphabet
from lsys.language.program import Attachment

_Places = NDArray[np.int64]


class Permutation(NamedTuple):
    """For each module and each parameter of the new string, its index in the old."""

    modules: _Places
    params: _Places


class Carrier:
    def __init__(self, alphabet: Alphabet, attachment: Attachment) -> None:
        self._attachment, self._widths = attachment, widths(alphabet)
        self._nesting = np.array(alphabet.nesting(), np.int8)

    def order(self, types: NDArray[Any], params: NDArray[Any]) -> Permutation | None:
        """None if every rider is in its place."""
        rider, rider_field, host, host_field, takes_branch = self._attachment
        riders, hosts = (types == rider).nonzero()[0], (types == host).nonzero()[0]
        if not len(riders) or not len(hosts):
            return None
        offsets = np.zeros(len(types) + 1, np.int64)
        self._widths.take(types).cumsum(out=offsets[1:])
        riders, starts, stops = self._branches(types, riders) if takes_branch else (riders, riders, riders + 1)
        # A host inside a rider would have to follow it, and might be its own rider's host.
        hosts = hosts[starts.searchsorted(hosts, "right") == np.sort(stops).searchsorted(hosts, "right")]
        homes = _first_with(params[offsets[hosts] + host_field], params[offsets[riders] + rider_field])
        found = homes >= 0
        if not found.any():
            return None
        begins, ends = _stretches(starts[found], stops[found], hosts[homes[found]] + 1, len(types))
        if (begins[1:] == ends[:-1]).all():
            return None
        return Permutation(spans(begins, ends - begins), spans(offsets[begins], offsets[ends] - offsets[begins]))

    def _branches(self, types: NDArray[Any], riders: _Places) -> tuple[_Places, _Places, _Places]:
        """The first rider in each closed branch, where that branch starts, and the position after it, in order."""
        nesting, size = self._nesting.take(types), len(types)
        brackets = nesting.nonzero()[0]
        signs, depths = nesting[brackets], nesting.cumsum(dtype=np.int64)
        # Sorted by the depth inside them and then by position, brackets stand in their pairs.
        keys = np.sort((depths[brackets] + (signs < 0)) * size + brackets)
        after = keys.searchsorted(depths[riders] * size + riders)
        levels, places = np.divmod(np.append(keys, 2**62)[[after - 1, after]], size)
        is_inside = (levels == depths[riders]).all(axis=0)
        starts, firsts = np.unique(places[0][is_inside], return_index=True)
        return riders[is_inside][firsts], starts, places[1][is_inside][firsts] + 1


def _first_with(names: NDArray[Any], wanted: NDArray[Any]) -> _Places:
    """The index of the first of `names` that equals each of `wanted`, or -1."""
    if not len(names):
        return np.full(len(wanted), -1)
    order = names.argsort(kind="stable")
    nearest = order.take(names[order].searchsorted(wanted), mode="clip")
    return np.where(names[nearest] == wanted, nearest, -1)


def _stretches(starts: _Places, stops: _Places, homes: _Places, size: int) -> tuple[_Places, _Places]:
    """The string's stretches in their new order, when each rider is to stand before the module at its home."""
    cuts = np.unique(np.concatenate([starts, stops, homes, [0, size]]))
    begins, ends = cuts[:-1], cuts[1:]
    closed = np.sort(stops)
    depths = starts.searchsorted(begins, "right") - closed.searchsorted(begins, "right")
    # A stretch belongs to the last rider that started before it at its own depth.
    keys = (np.arange(1, len(starts) + 1) - closed.searchsorted(starts, "right")) * size + starts
    by_depth = keys.argsort()
    owners = by_depth[keys[by_depth].searchsorted(depths * size + begins, "right") - 1]
    riding = depths > 0
    order = np.lexsort((np.where(riding, owners, len(starts)), np.where(riding, homes[owners], begins)))
    return begins[order], ends[order]
