"""The oracle's `attach`: carries riders to their hosts, as "Attached modules" in docs/language.md describes."""

from typing import NamedTuple

from support.oracle_strings import other_bracket


class Load(NamedTuple):
    """The modules that move together: a rider alone, or a rider's branch with its brackets."""

    places: range  # in the string
    key: float  # the value of the rider's field


def carry_riders(string, attachment, declarations):
    """The string after one `attach` line has moved its riders. `declarations` has each declared module by name."""
    rider_keys = _keys(string, declarations[attachment.rider.name], attachment.rider_field.name)
    host_keys = _keys(string, declarations[attachment.host.name], attachment.host_field.name)
    if attachment.takes_branch:
        loads = _branch_loads(string, rider_keys)
    else:
        loads = [Load(range(place, place + 1), key) for place, key in rider_keys.items()]

    arrivals = {}  # by the place of their host
    moving = []
    for load in loads:
        host = _first_host(load.key, host_keys, loads)
        if host is not None:
            arrivals.setdefault(host, []).append(load)
            moving.append(load)

    result = []
    for place in _own_places(range(len(string)), moving):
        result.append(string[place])
        for load in arrivals.get(place, []):
            inner_loads = [other for other in moving if other.places.start > load.places.start]
            result += [string[carried] for carried in _own_places(load.places, inner_loads)]
    return result


def _keys(string, declaration, field):
    """The value of one field in each module of one declared name, by the module's place."""
    index = declaration.field_names.index(field)
    return {place: module.parameters[index] for place, module in enumerate(string) if module.name == declaration.name}


def _branch_loads(string, rider_keys):
    """A load for each closed branch that holds a rider, in the order in which the branches open."""
    loads = {}  # by the place of the `[`
    for place, key in rider_keys.items():
        opening = other_bracket(string, place, -1)
        closing = other_bracket(string, place, +1)
        if opening >= 0 and closing < len(string):
            loads.setdefault(opening, Load(range(opening, closing + 1), key))  # the first rider decides
    return [loads[opening] for opening in sorted(loads)]


def _first_host(key, host_keys, loads):
    """The place of the first host that has this key and is in no rider's branch, or None."""
    for place, host_key in host_keys.items():
        if host_key == key and not any(place in load.places for load in loads):
            return place
    return None


def _own_places(places, leaving):
    """The places that are left when the loads in `leaving` have gone."""
    return [place for place in places if not any(place in load.places for load in leaving)]
