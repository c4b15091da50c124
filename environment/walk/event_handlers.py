"""What happens at each kind of event: the model's production if one holds, and otherwise the default."""

from __future__ import annotations

from typing import Any

from lsys.engine.event_frame import AIR_POSITION, GROUND_POSITION, NO_RULE
from lsys.engine.state import Word
from lsys.geometry.vectors import dot, load, minus, store
from lsys.jit.addresses import call_address
from lsys.jit.kernel import large_part, part
from lsys.language.animal_words import Event

from .acquaintances import DUE_TO_MEET, HAVE_MET, WERE_REWRITTEN, remember, state_of
from .actions import reflect, reverse, take_way, turn_towards
from .births import apply_successor
from .blade_walk import pass_side, round_corner
from .bookkeeping import is_logged, log_event, settle, withdraw_last_event, write_fields
from .flights import aim_fall
from .meetings import pair_at
from .piece_geometry import corner, middle
from .places import catch_up, copy_place, covered, is_airborne, present_organ, stand
from .requests import Need, ask_python, draw, has_failed, mixed
from .searches import is_new_contact
from .world_records import (
    AIR,
    AIR_ROW,
    AT_CONTACT,
    AT_CORNER,
    AT_NODE,
    AT_STEM_END,
    AT_TRIANGLE_SIDE,
    BLADE,
    GROUND_ROW,
    NO_ANIMAL,
    NONE,
    ONTO_GROUND,
    STEPPING,
    animal_at,
    frame_of,
    kind_at,
    organ_at,
    piece_at,
    set_number,
    way_at,
)

_CORNER_SIZE = 1e-6  # as a share of a triangle
_MOST_CORNER_HITS = 100


@large_part
def place_in_string(world: Any, row: int) -> tuple[int, int]:
    """The position and the offset of an organ, as the frame has them."""
    if row == AIR_ROW:
        return AIR_POSITION, 0
    if row == GROUND_ROW:
        return GROUND_POSITION, 0
    organ = organ_at(world, row)
    return int(organ["position"]), int(organ["offset"])


@part
def organ_of_way(world: Any, index: int) -> int:
    way = way_at(world, index)
    if way["leads"] == ONTO_GROUND:
        return GROUND_ROW
    return int(piece_at(world, way["piece"])["organ"])


@large_part
def offer_organ(world: Any, row: int) -> None:
    """Make an organ the right context."""
    frame = frame_of(world)
    world["organ_ahead"] = row
    frame["ahead_position"], frame["ahead_offset"] = place_in_string(world, row)


@large_part
def try_productions(world: Any, case: int, slot: int, other_slot: int) -> int:
    """Call the model's code for one or two animals. Gives the number of the production that applied, or NO_RULE."""
    frame = frame_of(world)
    frame["case"] = case
    frame["first"] = world["shown"]
    frame["second"] = world["shown"] + 8 * world["shown_width"]
    write_fields(world, slot, frame["first"])
    if other_slot != NO_ANIMAL:
        write_fields(world, other_slot, frame["second"])
    frame["organ_position"], frame["organ_offset"] = place_in_string(world, present_organ(animal_at(world, slot)))
    set_number(world["state"], Word.NOW.value, world["now"])
    world["actor"] = slot
    call_address(world["event_entry"], world["state"])
    world["actor"] = NO_ANIMAL
    if has_failed(world):
        return NO_RULE
    return int(frame["rule"])


@large_part
def _apply(world: Any, slot: int, other_slot: int, rule: int) -> None:
    if rule != NO_RULE:
        frame = frame_of(world)
        world["types"] = frame["types"]
        world["params"] = frame["params"]
        apply_successor(world, slot, other_slot, (0, int(frame["module_count"])), 0, rule)


@part
def happen(world: Any, event: int, slot: int) -> bool:
    """Log an event of one animal, and apply its production. Gives whether the animal is still alive."""
    animal = animal_at(world, slot)
    case = kind_at(world, animal["kind"])["cases"][event]
    if case == NONE and not is_logged(world, event, animal):
        return True
    return _log_and_apply(world, event, slot)


@large_part
def _log_and_apply(world: Any, event: int, slot: int) -> bool:
    animal = animal_at(world, slot)
    case = kind_at(world, animal["kind"])["cases"][event]
    line_address = 0
    if is_logged(world, event, animal):
        line_address = log_event(world, event, animal, 0, NO_RULE)
    if case != NONE:
        rule = try_productions(world, case, slot, NO_ANIMAL)
        if line_address != 0:
            set_number(line_address, 0, rule)
        _apply(world, slot, NO_ANIMAL, rule)
    return bool(animal_at(world, slot)["id"] != 0)


@part
def end_leg(world: Any, slot: int) -> None:
    """An animal has come to the end of its leg."""
    animal = animal_at(world, slot)
    catch_up(world, animal)
    end = animal["leg_end"]
    detail = int(animal["leg_detail"])
    if end == AT_STEM_END:
        stem = piece_at(world, animal["piece"])
        store(animal["point"], corner(stem, detail))
        way = stem["links"][detail]
        if way_at(world, way)["next"] == way:
            _reach_edge(world, slot, detail)
        else:
            _reach_node(world, slot, way)
    elif end == AT_TRIANGLE_SIDE:
        if not pass_side(world, animal, detail):
            _reach_edge(world, slot, detail)
        else:
            animal["edge"] = NONE
            _escape_corner(world, animal)
    elif end == AT_CORNER:
        round_corner(world, animal)
    elif end == AT_NODE:
        _reach_node(world, slot, detail)
    elif end == AT_CONTACT:
        _reach_contact(world, slot, detail)
    else:
        _arrive(world, slot)


@large_part
def _reach_edge(world: Any, slot: int, edge: int) -> None:
    animal_at(world, slot)["edge"] = edge
    if happen(world, Event.EDGE.value, slot):
        animal = animal_at(world, slot)
        reflect(world, animal)
        if animal["surface"] == BLADE and not is_airborne(animal) and not animal["follows_edge"]:
            _escape_corner(world, animal)


@large_part
def _escape_corner(world: Any, animal: Any) -> None:
    """A point can turn for ever in a corner, and a body cannot. So after many tiny legs, head for open space."""
    triangle = piece_at(world, animal["piece"])
    if animal["leg_length"] > _CORNER_SIZE * triangle["length"]:
        animal["corner_hits"] = 0
        return
    animal["corner_hits"] += 1
    if animal["corner_hits"] >= _MOST_CORNER_HITS:
        animal["corner_hits"] = 0
        turn_towards(animal, minus(middle(triangle), load(animal["point"])))


@large_part
def _reach_node(world: Any, slot: int, arrival: int) -> None:
    """The ways on are all of the node's ways but the one by which the animal has come."""
    animal = animal_at(world, slot)
    first = int(way_at(world, arrival)["next"])
    is_only_a_bend = way_at(world, first)["next"] == arrival and organ_of_way(world, first) == animal["organ"]
    if is_only_a_bend:
        take_way(world, animal, first)
    elif kind_at(world, animal["kind"])["cases"][Event.FORK.value] == NONE:
        happen(world, Event.FORK.value, slot)
        take_way(world, animal, _any_way(world, animal, arrival))
    else:
        _choose_at_fork(world, slot, arrival)


@part
def _any_way(world: Any, animal: Any, arrival: int) -> int:
    count = 0
    way = way_at(world, arrival)["next"]
    while way != arrival:
        count += 1
        way = way_at(world, way)["next"]
    way = way_at(world, arrival)["next"]
    if count > 1:
        for _ in range(int(draw(world, animal) * count)):
            way = way_at(world, way)["next"]
    return int(way)


@part
def _choose_at_fork(world: Any, slot: int, arrival: int) -> None:
    """The model's code asks for the ways and takes one. If it takes none, or then turns round, the animal goes back."""
    copy_place(animal_at(world, NO_ANIMAL), animal_at(world, slot))
    world["arrival_way"] = arrival
    world["offered_way"] = arrival
    world["taken_way"] = NONE
    is_alive = happen(world, Event.FORK.value, slot)
    world["offered_way"] = NONE
    world["organ_ahead"] = NONE
    animal = animal_at(world, slot)
    if not is_alive or is_airborne(animal):
        return
    if world["taken_way"] == NONE or dot(load(animal["direction"]), load(world["entry_direction"])) < 0:
        copy_place(animal, animal_at(world, NO_ANIMAL))
        reverse(animal)
        stand(world, animal)


@part
def _reach_contact(world: Any, slot: int, piece: int) -> None:
    if not is_new_contact(world, animal_at(world, slot), piece):
        return
    offer_organ(world, GROUND_ROW if piece == NONE else piece_at(world, piece)["organ"])
    world["touched_piece"] = piece
    world["is_at_contact"] = 1
    happen(world, Event.CONTACT.value, slot)
    world["is_at_contact"] = 0
    world["organ_ahead"] = NONE


@part
def _arrive(world: Any, slot: int) -> None:
    """A step over a gap, a flight or a fall has ended. A flight that ends in the air becomes a fall."""
    animal = animal_at(world, slot)
    if animal["surface"] == AIR:
        store(animal["origin"], load(animal["point"]))
        if not aim_fall(world, animal):
            ask_python(world, Need.NOTHING_BELOW.value, slot)
        return
    has_landed = animal["transit"] != STEPPING
    stand(world, animal)
    if has_landed:
        happen(world, Event.LANDING.value, slot)


@large_part
def meet(world: Any, slot: int, other_slot: int, pair_index: int) -> None:
    """Two animals have come within reach. Productions may name them in either order."""
    animal = animal_at(world, slot)
    other = animal_at(world, other_slot)
    pair = pair_at(world, pair_index)
    reach = pair["reach"]
    if state_of(world, slot, other_slot, reach, 0) > DUE_TO_MEET:
        return  # both animals have foreseen this meeting

    case = pair["case"]
    reverse_case = pair["reverse_case"]
    if case == reverse_case:  # they are of one kind, so chance decides which is named first
        walked = (animal["walked"] + covered(world, animal)) + (other["walked"] + covered(world, other))
        goes_first = mixed(mixed(world["key"], animal["id"] + other["id"]), int(walked / reach + world["now"])) < 0
        goes_first ^= animal["id"] < other["id"]
    else:
        goes_first = reverse_case == NONE or (case != NONE and case < reverse_case)
    if not goes_first:
        slot, other_slot = other_slot, slot
        case, reverse_case = reverse_case, case
    may_be_reversed = reverse_case != NONE
    rule = _try_meeting(world, case, slot, other_slot, not may_be_reversed)
    if rule == NO_RULE and may_be_reversed and not has_failed(world):
        rule = _try_meeting(world, reverse_case, other_slot, slot, False)
        if rule == NO_RULE:
            _log_meeting(world, slot, other_slot)
        else:
            slot, other_slot = other_slot, slot

    remember(world, slot, other_slot, reach, HAVE_MET if rule == NO_RULE else WERE_REWRITTEN)
    _apply(world, slot, other_slot, rule)
    settle(world, slot)
    settle(world, other_slot)


@large_part
def _try_meeting(world: Any, case: int, slot: int, other_slot: int, is_last_try: bool) -> int:
    """The meeting is logged before a production's actions change the animal. The row stays if a production applies."""
    line_address = _log_meeting(world, slot, other_slot)
    rule = try_productions(world, case, slot, other_slot)
    if line_address != 0:
        set_number(line_address, 0, rule)
        if rule == NO_RULE and not is_last_try:
            withdraw_last_event(world)
    return rule


@large_part
def _log_meeting(world: Any, slot: int, other_slot: int) -> int:
    """A meeting has one row, for the first animal that is followed. Gives the address of its `line`, or 0 for none."""
    animal = animal_at(world, slot)
    other = animal_at(world, other_slot)
    if is_logged(world, Event.MEETING.value, animal):
        return log_event(world, Event.MEETING.value, animal, other["id"], NO_RULE)
    if is_logged(world, Event.MEETING.value, other):
        return log_event(world, Event.MEETING.value, other, animal["id"], NO_RULE)
    return 0
