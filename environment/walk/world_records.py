"""The records that the server's kernels work on.

Kernels reach every array through its address in one record of WORLD, so that Python can enlarge an array while a
kernel runs. In a kernel, `world`, `animal`, `piece` and so on are single records, which change in place.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from lsys.engine.event_frame import FRAME
from lsys.jit.addresses import record_at
from lsys.jit.kernel import part
from lsys.language.animal_words import Event

NONE = -1  # in place of the index of a piece, a way, a seam, an edge or a case
NO_ANIMAL = 0  # slot 0 of the animals is working space

# What an animal stands on, or is moving to.
STEM = 0
BLADE = 1
GROUND = 2
AIR = 3

# How an animal is moving to its place. Checkpoints store these numbers, and those above.
ON_FOOT = 0  # it is there already
STEPPING = 1  # over a gap at a node or a contact
FLYING_TO_ORGAN = 2
FLYING_TO_POINT = 3
FALLING = 4

# The first rows of the organs. The plant's organs follow in the order of the string.
AIR_ROW = 0
GROUND_ROW = 1
FIRST_ORGAN_ROW = 2

# Where a way leads.
STEM_START = 0
STEM_END = 1
ONTO_BLADE = 2
ONTO_GROUND = 3

# What ends a leg. The comments say what the animal's `leg_detail` is.
ENDLESS = 0
AT_STEM_END = 1  # STEM_START or STEM_END
AT_TRIANGLE_SIDE = 2  # the edge
AT_CORNER = 3  # of the outline that the animal follows
AT_NODE = 4  # from a blade or from the ground; the way
AT_CONTACT = 5  # the piece, or NONE for the ground
AT_DESTINATION = 6

# Bits that say what has happened to an animal at this instant, until it is settled.
NEEDS_QUEUEING = 1
CHANGED_COURSE = 2
STARTED = 4  # from rest
APPEARED = 8  # it has been released, or has become another kind
BORN = 16
TOOK_OFF = 32

_VECTOR = np.dtype((np.float64, 3))


def _record(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


NUMBER = _record(value=np.float64)
WORD = _record(value=np.int64)
INDEX = _record(value=np.int32)
NARROW_CODE = _record(value=np.uint8)
WIDE_CODE = _record(value=np.uint16)

PIECE = _record(
    corners=np.dtype((np.float64, (3, 3))),  # of a stem: its start, its end, and the direction of its upper side
    normal=_VECTOR,  # towards a triangle's upper side; of a stem, its direction
    radii=np.dtype((np.float64, 2)),
    length=np.float64,  # of a stem, or of a triangle's longest edge
    along=np.float64,  # the walk from the organ's base to a stem's start
    area_sum=np.float64,  # of the organ's pieces up to this one, as a share of the organ's area
    organ=np.int32,
    sheet=np.int32,  # NONE for a stem
    next_in_sheet=np.int32,
    contact_rows=np.dtype((np.int32, 2)),  # see `searches._contact_rows`; both are 0 until they are known
    # A stem has the ways at its start and its end. For each edge, a triangle has the edge that shares both corners, as
    # 3 * triangle + edge; or else NONE; or else -2 - s, where s is the first seam on the edge.
    links=np.dtype((np.int32, 3)),
)
# A part of a triangle's edge along which another triangle's edge runs. `low` and `high` are shares of the edge.
SEAM = _record(low=np.float64, high=np.float64, other=np.int32, next=np.int32)
# A blade: triangles that hang together.
SHEET = _record(centre=_VECTOR, size=np.float64, first_piece=np.int32, first_way=np.int32)
# One of the ways that meet at a node. They are linked in a circle.
WAY = _record(
    point=_VECTOR,
    reach=np.float64,  # within this distance of `point`, an animal on a blade or on the ground is at the node
    piece=np.int32,
    leads=np.int32,
    next=np.int32,
    next_in_sheet=np.int32,
    is_floor=np.bool_,  # it leads onto the ground, or onto a blade that the node's other organs stand on
)
ORGAN = _record(
    base=_VECTOR,  # the turtle's position, heading and top side before the module
    heading=_VECTOR,
    top=_VECTOR,
    axis=_VECTOR,  # from the base towards the middle of its blades
    number=np.int64,  # by which the model knows it, from step to step
    offset=np.int64,  # its place in the string
    position=np.int32,
    plant=np.int32,
    first_piece=np.int32,
    end_piece=np.int32,
    joined_to=np.int32,  # the organ on which it stands, or NONE
    base_node=np.int32,  # the same for all organs that start at one node, or NONE
    touches_ground=np.bool_,  # at a node
)
# What has become of an organ of the map before.
HEIR = _record(organ=np.int32, has_same_pieces=np.int32)  # the second is NONE until it is known

ANIMAL = _record(
    # Its place, as it was at the time `since`. While it steps, flies or falls, that is the place where it will arrive.
    point=_VECTOR,  # on a stem, this is on the axis
    direction=_VECTOR,
    outward=_VECTOR,  # from its feet to its back
    surface=np.int32,
    piece=np.int32,
    organ=np.int32,
    edge=np.int32,  # the edge or stem end at which it stands, or NONE
    follows_edge=np.int32,
    transit=np.int32,
    # Its leg. It is at origin + velocity * (time - since).
    origin=_VECTOR,
    velocity=_VECTOR,
    since=np.float64,
    speed=np.float64,
    walked=np.float64,
    leg_length=np.float64,
    leg_time=np.float64,  # at which the leg ends
    leg_end=np.int32,
    leg_detail=np.int32,
    # Its events.
    due=np.float64,  # the time of its timer
    horizon=np.float64,  # the time up to which its meetings have been looked for
    id=np.int64,  # 0 in a free slot
    draws=np.int64,  # how many random numbers the server has drawn for it
    kind=np.int32,
    changes=np.int32,
    ticket=np.int32,  # only its latest entry in the queue has this number
    version=np.int32,  # only meetings that were foreseen on its present leg have this number
    counted_on=np.int32,  # the organ in whose count it is, or NONE
    corner_hits=np.int32,  # edges that it has reached in a row with almost no walk between
    busy_step=np.int64,  # the step in which it has had `busy_events`
    busy_events=np.int64,
    # Its meetings.
    previous=_VECTOR,  # where it was just before its course changed
    zone=np.int32,  # see `meetings.zone_of`
    cell=np.int64,
    is_in_grid=np.int32,
    next_in_cell=np.int32,
    previous_in_cell=np.int32,
    # The rest.
    older=np.int32,  # the animals are linked in the order of their ids, and so are the free slots
    younger=np.int32,
    goal=_VECTOR,  # of a flight to a point
    left_organ=np.int64,  # the number of the organ whose blade it has flown or dropped from, or 0
    made_by=np.int64,  # see `lsys/engine/codegen/origins.py`
)

# An entry of the queue. A meeting has a second animal, and its stamps are versions; otherwise the stamp is a ticket.
ENTRY = _record(
    time=np.float64,
    order=np.int64,  # a random number, which decides among simultaneous events
    first=np.int32,
    second=np.int32,
    first_stamp=np.int32,
    second_stamp=np.int32,
    pair=np.int32,
)
# Two animals that are within a reach of each other. See `acquaintances.py`.
ACQUAINTANCE = _record(
    reach=np.float64,
    first=np.int32,  # the lower slot, or NO_ANIMAL in an empty row
    second=np.int32,
    first_version=np.int32,
    second_version=np.int32,
    state=np.int32,
)
KIND = _record(
    count=np.int64,
    cases=np.dtype((np.int32, len(Event))),  # by event; meetings are in PAIR
    code=np.int32,
    own_fields=np.int32,
    first_pair=np.int32,
    end_pair=np.int32,
    private_ends=np.int32,  # a bit for each end of a leg that concerns nobody else; see `event_loop._walk_ahead`
    is_followed=np.bool_,
    is_in_grid=np.bool_,
    seeks_contacts=np.bool_,
    has_moved=np.bool_,
)
# A kind that another kind looks for. `case` has the looking kind first in the predecessor, and `reverse_case` second.
PAIR = _record(reach=np.float64, kind=np.int32, case=np.int32, reverse_case=np.int32)
MODULE_TYPE = _record(width=np.int32, kind=np.int32)  # by code; the kind is NONE for a module that is no animal
# The successor of an animal's main production, which waits in the machine's output.
REWRITE = _record(slot=np.int64, rule=np.int64, first_module=np.int64, end_module=np.int64, first_param=np.int64)
# An animal that the plant's string has released.
RELEASE = _record(kind=np.int64, fields=np.int64, organ=np.int64, made_by=np.int64, point=_VECTOR)
# Numbers that the kernel writes for Python, which takes them away when there is no more room.
OUTBOX = _record(address=np.int64, used=np.int64, room=np.int64)
TRACKS_OUTBOX = 0
EVENTS_OUTBOX = 1
DEPOSITS_OUTBOX = 2

_ADDRESSES = (
    *("pieces", "seams", "sheets", "ways", "organs", "piece_tree", "foot_tree", "foot_ways"),
    *("old_pieces", "old_organs", "heirs", "acquaintances", "kept_acquaintances"),
    *("carriers", "organs_by_number", "organs_by_type", "type_starts", "organ_counts", "plant_counts", "carried"),
    *("animals", "own_fields", "queue", "buckets", "kinds", "pairs", "module_types", "track_fields", "outboxes"),
    *("frame", "state", "event_entry", "call_python", "callback", "shown", "items", "types", "params"),
)
_WHOLE_NUMBERS = (
    *("organ_count", "plant_count", "module_count", "piece_tree_size", "foot_tree_size", "has_ground"),
    *("kind_count", "organ_type_count", "own_width", "shown_width", "track_width", "has_wide_codes", "logged_events"),
    *("shows_heading", "most_params"),
    *("slots_used", "slot_room", "free_slot", "oldest", "youngest", "alive", "last_id", "key"),
    *("queue_used", "queue_room", "queue_top_is_taken", "bucket_mask"),
    *("acquaintance_mask", "acquaintance_count", "kept_acquaintance_count"),
    *("command", "item_count", "need", "need_amount", "was_answered"),
    *("step", "next_track", "carried_step", "events_to_poll", "events_at_instant", "most_at_instant"),
    *("actor", "arrival_way", "offered_way", "taken_way", "touched_piece", "is_at_contact", "organ_ahead"),
    *("searches", "horizon_searches", "cells_searched", "animals_compared"),
)
_NUMBERS = ("now", "end", "gap", "fall_speed", "track_interval", "cell_size", "least_cell_size", "instant")
WORLD = _record(
    **dict.fromkeys((*_ADDRESSES, *_WHOLE_NUMBERS), np.int64),
    **dict.fromkeys(_NUMBERS, np.float64),
    entry_direction=_VECTOR,  # with which an animal has taken a way
)


@part
def animal_at(world: Any, slot: int) -> Any:
    return record_at(world["animals"], slot, ANIMAL)


@part
def piece_at(world: Any, index: int) -> Any:
    return record_at(world["pieces"], index, PIECE)


@part
def organ_at(world: Any, row: int) -> Any:
    return record_at(world["organs"], row, ORGAN)


@part
def way_at(world: Any, index: int) -> Any:
    return record_at(world["ways"], index, WAY)


@part
def sheet_at(world: Any, index: int) -> Any:
    return record_at(world["sheets"], index, SHEET)


@part
def kind_at(world: Any, index: int) -> Any:
    return record_at(world["kinds"], index, KIND)


@part
def frame_of(world: Any) -> Any:
    return record_at(world["frame"], 0, FRAME)


@part
def number_at(address: int, index: int) -> float:
    value: float = record_at(address, index, NUMBER)["value"]
    return value


@part
def set_number(address: int, index: int, value: float) -> None:
    record_at(address, index, NUMBER)["value"] = value


@part
def index_at(address: int, index: int) -> int:
    return int(record_at(address, index, INDEX)["value"])


@part
def set_index(address: int, index: int, value: int) -> None:
    record_at(address, index, INDEX)["value"] = value
