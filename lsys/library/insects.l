/* Insects that walk on any plant, meet, cross between leaves and fly. docs/insects.md is the manual.

   The model puts a Site before each organ that can be walked on, and decides what each Insect does. An insect is a
   branch of the string that stands just after its Site:

       Site [Foothold Insect] [Foothold Insect] Internode [Site Leaf] Site Internode

   As a step passes along the string, this library's decomposition enters each Site in a map of the plant, and moves
   each Insect over the map of the step before. `attach` then carries the insect's branch to its new Site.

   The scope is section 3.1 of Hanan, Prusinkiewicz, Zalucki and Skirvin 2002, Computers and Electronics in
   Agriculture 35: 255-269. Names that start with _ are this library's own, and may change. */

#ifndef _INSECTS
#define _INSECTS
#include <shapes.l>
#pragma follow Insect

#define UP 1
#define DOWN -1
#define AIR 0                           /* the site of a flying insect */

/* Kinds of organ. A model may add its own. */
#define GROUND -1
#define STEM 1
#define LEAF 2
#define FLOWER 3

/* The ways on from a node. */
#define ONWARD 0
#define ACROSS 1                        /* down one branch and up another */
#define BACK 2

#ifndef INSECTS_ROOM
#define INSECTS_ROOM 50000              /* the most sites, and the most insects that can meet */
#endif
#ifndef INSECTS_LENGTH
#define INSECTS_LENGTH 0.4              /* as drawn */
#endif
#ifndef INSECTS_OCCLUSION
#define INSECTS_OCCLUSION 1
#endif
#ifndef INSECTS_VIEW
#define INSECTS_VIEW 360
#endif

#define _NONE -1                        /* no site yet, or none any more */
#define _NOWHERE -2                     /* the id of no site or insect */
#define _NOW Q % 2                      /* the halves of an array that this step and the last one wrote */
#define _BEFORE (Q + 1) % 2
#define _EACH [INSECTS_ROOM + 1]
#define _EXACT_IN_32_BITS 16777216      /* a parameter holds every whole number up to here */
#define _TENTH 0.1                      /* a number that 32 bits round */

library

#ifdef INSECTS_TRAITS
#define _TRAITS , INSECTS_TRAITS
#else
#define _TRAITS
#endif
#ifdef INSECTS_SIGHT
#define _WINGS , seeks = 0, bearing = 0, altitude = 0, left = 0
#else
#define _WINGS
#endif
#if defined INSECTS_SIGHT || defined INSECTS_TRACKS
#define _LOCATED
#define _PLACE , x = 0, y = 0, z = 0
#else
#define _PLACE
#endif

module Site(organ, length, radius = 0, food = 0, cue = 0, id = _NONE)
module Insect(id = 0, kind = 1, state = 0, speed = 0, heading = UP, site = _NONE, along = 0, around = 0, age = 0,
    walked = 0 _PLACE _WINGS _TRAITS)
module Release(count, kind, speed, state = 0), Gone
module Foothold(site, number, along, around, heading, radius, x, y, z, dx, dy, dz)
attach [Foothold(site)] to Site(id)
ignore: Site Release

define: {
    array _organ _EACH, _length _EACH, _radius _EACH, _food _EACH, _eaten _EACH, _cue _EACH;
    array _order _EACH, _plant _EACH, _height _EACH, _below _EACH;
    array _surveyed[2] _EACH, _parent[2] _EACH, _child[2] _EACH, _sibling[2] _EACH;
    array _seen_id _EACH, _seen_in _EACH;       /* by the remainder of an id: the last such id, and its step */
}
start: {
    _sites = 0; _plants = 0; _insects = 0; _recycled = 0;
    _site = 0; _along = 0; _around = 0; _heading = 0; _walked = 0; _kind = 0; _state = 0; _id = 0;   /* of the mover */
    _x = 0; _y = 0; _z = 0; _dx = 0; _dy = 0; _dz = 0;
    _seeks = 0; _bearing = 0; _altitude = 0; _left = 0; _sighted = 0; _far = 0; _to_x = 0; _to_y = 0; _to_z = 0;
    _old_site = 0; _old_number = 0; _old_along = 0; _chosen = 0; _way = 0; _total = 0;
    _refused_in = 0; _is_choosy = 0; _tries = 0;
    /* Each warning is given once in a run. */
    _told_site = 0; _told_new_site = 0; _told_along = 0; _told_count = 0; _told_id = 0; _told_meeting = 0;
    _id_step = 1; _bits = 0;            /* the bits of a parameter are 0 until they matter */
}
starteach: { _here = 0; _depth = 0; _cut = 0; _number = 0; _spot = 0; _stretches = 0; _late = INSECTS_ROOM + 1; _done = _NOWHERE; }

/* The model's decisions. It replaces these by defining functions of the same names. */
default function appeal(kind, state, site, way, turn) { return turn != BACK; }
default function halts(kind, state, site) { return 0; }
default function notices(kind, state, other_kind, other_state) { return 1; }

/* What the model can ask of a site. AIR gives 0. */
function organ_of(site) { return _organ[site]; }
function length_of(site) { return _length[site]; }
function food_of(site) { return _food[site] - _eaten[site]; }
function cue_of(site) { return _cue[site]; }
function order_of(site) { return _order[site]; }
function plant_of(site) { return _plant[site]; }
function height_of(site) { return _height[site]; }
function parent_of(site) { return _parent[_surveyed[_NOW][site] == Q ? _NOW : _BEFORE][site]; }

/* These are about the last Site on the way from the root to the module that is being rewritten. */
function here() { return _cut ? 0 : _here; }
function eaten() { return _eaten[here()]; }
function eat(amount) {
    amount = max(0, min(amount, food_of(here())));
    _eaten[here()] += amount;
    return amount;
}

/* Ids. */

/* In 32 bits, each doubling beyond _EXACT_IN_32_BITS also doubles the distance between the numbers that are exact. */
function _new_id() {
    if (_bits == 32 && _insects == _EXACT_IN_32_BITS * _id_step) {
        if (_id_step == 1) { warning("after 16,777,216 insects, ids skip numbers to stay distinct; add the line 'precision: double'"); }
        if (_insects == 2^53) { error("there are no more ids for insects; add the line 'precision: double'"); }
        _id_step *= 2;
    }
    _insects += _id_step;
    return _insects;
}

function _check_id_is_unique(id) {
    slot = fabs(id) % INSECTS_ROOM;
    if (_seen_id[slot] == id && _seen_in[slot] == Q && !_told_id) {
        _told_id = 1;
        warning("two insects have the id %.0f; make a new insect with Release, or give it id = 0", id);
    }
    _seen_id[slot] = id; _seen_in[slot] = Q;
}

/* The map. */

function _is_mapped(site) { return site >= 1 && site <= INSECTS_ROOM && Q > 1 && _surveyed[_BEFORE][site] == Q - 1; }

/* A number is given out again only when all have been, and long after anything could refer to it. */
function _new_site() {
    if (_sites < INSECTS_ROOM) { _sites += 1; return _sites; }
    for (tried = 0; tried < INSECTS_ROOM; tried++) {
        _recycled = _recycled % INSECTS_ROOM + 1;
        if (max(_surveyed[0][_recycled], _surveyed[1][_recycled]) < Q - 3) { return _recycled; }
    }
    error("there are more than %d sites; define a larger INSECTS_ROOM before including insects.l", INSECTS_ROOM);
}

/* Gives the site's id. A site that is about to be cut off has none, and so takes no more insects. */
function _survey(id, organ, length, radius, food, cue) {
    if (_cut) { return _NONE; }
    if (!(length >= 0)) { error("a Site cannot have the length %g", length); }
    if (!_is_mapped(id) || _surveyed[_NOW][id] == Q) {
        id = _new_site();
        _plants += _here == 0;
        _plant[id] = _plants;
    }
    _organ[id] = organ; _length[id] = length; _radius[id] = radius; _food[id] = food; _eaten[id] = 0; _cue[id] = cue;
    _surveyed[_NOW][id] = Q; _parent[_NOW][id] = _here; _child[_NOW][id] = 0;
    _sibling[_NOW][id] = _child[_NOW][_here]; _child[_NOW][_here] = id;
    _order[id] = _here ? _order[_here] + (_depth > 0 && _below[_depth] == _here) : 0;
    _height[id] = _height[_here] + _length[_here];
    if (_here) { _plant[id] = _plant[_here]; }
    _here = id;
    return id;
}

function _open() {
    if (_depth == INSECTS_ROOM) { error("branches nest more than %d deep; define a larger INSECTS_ROOM", _depth); }
    _depth += 1;
    _below[_depth] = _here;
}

function _close() {
    if (_cut > _depth) { _cut = 0; }
    _here = _below[_depth];
    _depth = max(0, _depth - 1);
    _spot = 0;
}

/* Walking. */

function _consider(site, way, turn) {
    weight = appeal(_kind, _state, site, way, turn);
    if (weight > 0) {
        _total += weight;
        if (ran(_total) < weight) { _chosen = site; _way = way; }
    }
}

/* At an end of its site, an insect picks one of the ways that meet there. If none appeals, it turns back. */
function _pass_node() {
    node = _heading == UP ? _site : _parent[_BEFORE][_site];      /* the site at whose tip this is */
    _chosen = _site; _way = -_heading; _total = 0;
    if (node) {
        angle = node == _site ? _around : _angle_on(node, _site, _around);
        _consider(node, DOWN, _heading == DOWN ? ONWARD : BACK);
        for (branch = _child[_BEFORE][node]; branch; branch = _sibling[_BEFORE][branch]) {
            if (branch == _site) { _consider(branch, UP, BACK); }
            else if (_is_found(branch, node, angle)) { _consider(branch, UP, _heading == UP ? ONWARD : ACROSS); }
        }
        if (_chosen != _site) { _around = _chosen == node ? angle : _turned(angle, node, _chosen); }
    }
    entered = _chosen != _site;
    _site = _chosen; _heading = _way; _along = _way == UP ? 0 : _length[_chosen];
    return entered;
}

/* Covers `speed`, over as many sites as that takes. On a seedling that is far shorter than the walk, an insect would go
   to and fro without end, so the sites are bounded, and so are the turns after which it can still meet others. */
function _walk(speed) {
    time = 0; passed = 0; turns = 0; way = _heading;
    for (remaining = speed; remaining > 0 && passed < 10000; passed++) {
        stride = min(remaining, _heading == UP ? _length[_site] - _along : _along);
        turns += way != _heading; way = _heading;
        if (turns <= 10) { _encounter(time, time + stride / speed, _heading * speed); }
        time += stride / speed; _along += _heading * stride; _walked += stride; remaining -= stride;
        if (remaining > 0 && (!_is_mapped(_site) || (_pass_node() && halts(_kind, _state, _site)))) { break; }
    }
    if (remaining > 0 || speed == 0) { _encounter(time, 1, 0); }
}

/* A site that has just been shed is no mistake, because the model cannot know of that. */
function _check_jump(asked) {
    if ((asked < 1 || asked > _sites || asked != floor(asked)) && !_told_site) {
        _told_site = 1;
        warning("there is no site %g, so insect %.0f cannot move to it", asked, _id);
    } else if (_along != _old_along && _is_mapped(asked) && !_told_along) {
        _told_along = 1;
        warning("along = %g is ignored, because an insect that changes its site goes to the middle; set along in the next step", _along);
    }
}

/* A new insect starts at the `along` that the model has set. Otherwise it starts at its parent, or at the site's base.
   A field that `...` has only copied from the parent does not count as set. */
function _place_new(asked) {
    if (asked != _NONE && asked != _here && asked != _old_site && !_cut && !_told_new_site) {
        _told_new_site = 1;
        warning("site = %g is ignored, because a new insect starts on the Site before it; set site in the next step", asked);
    }
    is_copied = asked != _NONE && _along == _old_along;
    if (_along == 0 || is_copied) { _along = _spot; }
    _site = _here;
}

/* Where an insect starts this step from, given the site that the model has asked for. */
function _place(asked) {
    if (asked != _old_site && asked != AIR && asked != _NONE) { _check_jump(asked); }
    _site = _here;
    if (asked != _old_site && (asked == AIR || _is_mapped(asked))) { _site = asked; _along = _length[asked] / 2; }
    else if (_old_site <= AIR && asked == AIR) { _site = AIR; }
    else if (_old_site != _here) { _along = _length[_here]; }         /* its organ has gone */
}

function _move(id, kind, state, speed, heading, site, along, around) {
    if (_depth == 0 || _below[_depth] != _here) { error("an Insect needs brackets of its own; Release gives it them"); }
    if (!(speed >= 0)) { error("insect %d has the speed %g; to go down, set heading = DOWN", id, speed); }
    _id = id; _kind = kind; _state = state; _heading = heading < 0 ? DOWN : UP; _along = along; _around = around;
    _number += 1; _walked = 0;
    if (id == 0) { _id = _new_id(); _place_new(site); speed = 0; } else { _place(site); }
    _check_id_is_unique(_id);
    if (_cut && _site != AIR) { _site = _here; _along = _length[_here]; speed = 0; }   /* any other site might go too */
    _spot = along;
    _along = max(0, min(_along, _length[_site]));
    _begin_meeting(id == 0);
    if (_site != AIR) { _walk(speed); } else { _fly(speed); }
    _done = _id;
}

/* Position around a segment. */
#ifdef INSECTS_AWARENESS

module Facing
define: { array _axis _EACH[3], _top _EACH[3], _side _EACH[3]; }
#define _FACING [Facing ?H(0, 0, 0) ?U(0, 0, 0) ?L(0, 0, 0)]
#define _DOT(a, i, b, j) (a[i][0] * b[j][0] + a[i][1] * b[j][1] + a[i][2] * b[j][2])

[Facing ?H(hx, hy, hz) ?U(ux, uy, uz) ?L(lx, ly, lz)] : *
    { _axis[here()][0] = hx; _axis[here()][1] = hy; _axis[here()][2] = hz;
      _top[here()][0] = -ux; _top[here()][1] = -uy; _top[here()][2] = -uz;
      _side[here()][0] = lx; _side[here()][1] = ly; _side[here()][2] = lz; }
    --> *

/* A branch within 10 degrees of its parent's axis is on no side of it. */
function _is_lateral(branch, node) { return _DOT(_axis, branch, _top, node)^2 + _DOT(_axis, branch, _side, node)^2 > sin(10)^2; }
function _side_of(branch, node) { return atan(_DOT(_axis, branch, _top, node), _DOT(_axis, branch, _side, node)); }
function _turned(angle, from, to) {
    return atan(cos(angle) * _DOT(_top, from, _top, to) + sin(angle) * _DOT(_side, from, _top, to),
                cos(angle) * _DOT(_top, from, _side, to) + sin(angle) * _DOT(_side, from, _side, to));
}
function _angle_on(node, branch, angle) { return _is_lateral(branch, node) ? _side_of(branch, node) : _turned(angle, branch, node); }
function _is_found(branch, node, angle) {
    return !_is_lateral(branch, node) || cos(angle - _side_of(branch, node)) >= cos(min(INSECTS_AWARENESS, 180));
}

#else
#define _FACING
function _turned(angle, from, to) { return angle; }
function _angle_on(node, branch, angle) { return angle; }
function _is_found(branch, node, angle) { return 1; }
#endif

/* Meeting. Each stretch that an insect walks is compared with those that others walked on that site in this step. */
#ifdef INSECTS_REACH

define: {
    array _met[2] _EACH, _met_kind[2] _EACH, _ids _EACH, _kinds _EACH, _states _EACH;       /* by an insect's number */
    array _newest _EACH, _listed _EACH;                                                      /* by site */
    array _next _EACH, _walker _EACH, _from _EACH, _until _EACH, _origin _EACH, _velocity _EACH, _angle _EACH, _where _EACH;
    array _partner _EACH, _missed_in _EACH, _missed_kind _EACH, _missed_state _EACH;         /* by an insect's number */
}
function met() { return _met[_BEFORE][_old_number]; }
function met_kind() { return _met_kind[_BEFORE][_old_number]; }

function _begin_meeting(is_new) {
    if (_number > INSECTS_ROOM) { error("there are more than %d insects; define a larger INSECTS_ROOM", INSECTS_ROOM); }
    if (!is_new) { _check_missed_meeting(); }
    _ids[_number] = _id; _kinds[_number] = _kind; _states[_number] = _state;
    _met[_NOW][_number] = 0; _met_kind[_NOW][_number] = 0;
}

/* Whether the mover comes within reach of the walker of this stretch, at any moment that they share. */
function _comes_near(stretch, from, until, velocity) {
    first = max(from, _from[stretch]); last = min(until, _until[stretch]);
    if (first > last) { return 0; }
    lead = _along - velocity * from - _origin[stretch];
    early = lead + (velocity - _velocity[stretch]) * first; late = lead + (velocity - _velocity[stretch]) * last;
    gap = early * late <= 0 ? 0 : min(fabs(early), fabs(late));
    arc = _radius[_site] * acos(cos(_around - _angle[stretch])) * 3.141592653589793 / 180;
    return gap^2 + arc^2 <= (INSECTS_REACH)^2;
}

function _is_noticed(other) {
    if (notices(_kind, _state, _kinds[other], _states[other])) { return 1; }
    _refused_in = Q;
    return 0;
}

function _encounter(from, until, velocity) {
    if (_met[_NOW][_number]) { _keep_late_stretch(from, until, velocity); return; }
    if (_listed[_site] != Q) { _listed[_site] = Q; _newest[_site] = 0; }
    while (_newest[_site] && _met[_NOW][_walker[_newest[_site]]]) { _newest[_site] = _next[_newest[_site]]; }
    for (stretch = _newest[_site]; stretch; stretch = _next[stretch]) {
        other = _walker[stretch];
        if (other != _number && !_met[_NOW][other] && _comes_near(stretch, from, until, velocity) && _is_noticed(other)) {
            _met[_NOW][_number] = _ids[other]; _met_kind[_NOW][_number] = _kinds[other];
            _met[_NOW][other] = _id; _met_kind[_NOW][other] = _kind;
            _partner[_number] = other; _partner[other] = _number;
            _keep_late_stretch(from, until, velocity);
            return;
        }
    }
    if (_stretches == INSECTS_ROOM) { error("insects pass over %d sites in a step; define a larger INSECTS_ROOM", _stretches); }
    _stretches += 1; stretch = _stretches;
    _next[stretch] = _newest[_site]; _newest[_site] = stretch;
    _describe_stretch(stretch, from, until, velocity);
}

function _describe_stretch(stretch, from, until, velocity) {
    _walker[stretch] = _number; _where[stretch] = _site; _from[stretch] = from; _until[stretch] = until;
    _origin[stretch] = _along - velocity * from; _velocity[stretch] = velocity; _angle[stretch] = _around;
}

/* Missed meetings. An insect has missed one if it came within reach of a free insect that is like the one that it met.
   `notices` is not asked again, because it may draw random numbers or count its calls. So two insects are alike if they
   have one kind; and also one state, once `notices` has been choosy: it has said both yes and no within a step. */
#define _TRIES_PER_STRETCH 100          /* on average; so the search takes linear time in a crowd */

/* Nobody meets an insect that has met, so its stretches are in no list. They fill the arrays from the other end. */
function _keep_late_stretch(from, until, velocity) {
    if (_late - 1 <= _stretches) { return; }
    _late -= 1;
    _describe_stretch(_late, from, until, velocity);
}

function _seek_missed_meeting(stretch) {
    walker = _walker[stretch];
    if (!_met[_NOW][walker] || _missed_in[walker] == Q || _listed[_where[stretch]] != Q) { return; }
    partner = _partner[walker];
    _site = _where[stretch]; _around = _angle[stretch]; _along = _origin[stretch] + _velocity[stretch] * _from[stretch];
    for (passed = _newest[_site]; passed && _tries > 0; passed = _next[passed]) {
        _tries -= 1;
        other = _walker[passed];
        is_alike = _kinds[other] == _kinds[partner] && (!_is_choosy || _states[other] == _states[partner]);
        if (is_alike && !_met[_NOW][other] && _comes_near(passed, _from[stretch], _until[stretch], _velocity[stretch])) {
            _missed_in[walker] = Q; _missed_kind[walker] = _kinds[walker]; _missed_state[walker] = _states[walker];
            return;
        }
    }
}

function _seek_missed_meetings() {
    if (_refused_in == Q) { _is_choosy = 1; }
    _tries = _TRIES_PER_STRETCH * (_stretches + INSECTS_ROOM + 1 - _late);
    for (stretch = 1; stretch <= _stretches; stretch++) { _seek_missed_meeting(stretch); }
    for (stretch = max(_late, _stretches + 1); stretch <= INSECTS_ROOM; stretch++) { _seek_missed_meeting(stretch); }
}
endeach: { if (_late <= INSECTS_ROOM && !_told_meeting) { _seek_missed_meetings(); } }

/* An insect that dies of a meeting, or takes another kind or state, would not have gone on to the next meeting. */
function _check_missed_meeting() {
    if (Q == 1 || _missed_in[_old_number] != Q - 1 || _told_meeting) { return; }
    if (_kind == _missed_kind[_old_number] && _state == _missed_state[_old_number]) {
        _told_meeting = 1;
        warning("insect %.0f could meet only one of several insects within its reach in step %d, so the results depend on the length of a step; use shorter steps, or animals ('animal' with the walk server), which meet in continuous time", _id, Q - 1);
    }
}

#else
function _begin_meeting(is_new) { }
function _encounter(from, until, velocity) { }
#endif

/* Touch. Each touchable organ asks the server for the id of one that it touches. */
#ifdef INSECTS_GAP

environment contact: touch(gap = INSECTS_GAP)
define: { array _touching _EACH; }
#define TOUCHABLE ?E.contact(0, 0, 0)
#define _FEEL 4
function touching(site) { return _is_mapped(_touching[site]) ? _touching[site] : 0; }

?E.contact(_, response, other) : * { _touching[here()] = response == _FEEL && here() ? other : 0; }
    --> ?E.contact(here() ? _FEEL : 0, 0, here())

#endif

/* What a Foothold tells of the insect after it. */
#define _OLD_PLACE _old_site = site; _old_number = number; _old_along = along;

/* Flight. A site that has food is a target, at its middle. */
#ifdef INSECTS_SIGHT

module Beacon
#ifdef INSECTS_TRANSPARENT
environment air: flight(transparent = ("Insect", INSECTS_TRANSPARENT))
#else
environment air: flight(transparent = "Insect")
#endif
axiom: Site(GROUND, 0, id = AIR)
#define _TARGET 1
#define _SEE (INSECTS_OCCLUSION ? 4 : 3)
#define _BEACON [Beacon g(length / 2) ?E.air(food > 0 && _done > 0 ? _TARGET : 0, organ, _done, food)]
#define _SENSES ?P(0, 0, 0) ?E.air(_site == AIR && seeks ? _SEE : 0, seeks, _left, INSECTS_SIGHT, INSECTS_VIEW, 0, 0, 0, 0, 0, 0, 0)
#define _WINGS_BEFORE _seeks = seeks; _bearing = bearing; _altitude = altitude; _left = _old_site > 0 && id ? _old_site : left;
#define _WINGS_AFTER , bearing = _bearing, left = _left

[Beacon g(_) ?E.air(_, _, _, _)] --> *
Foothold(site, number, ...) ?P(at_x, at_y, at_z) ?E.air(_, _, _, _, _, id, distance, _, _, to_x, to_y, to_z) : *
    { _OLD_PLACE _x = at_x; _y = at_y; _z = at_z;
      _sighted = id; _far = distance; _to_x = to_x; _to_y = to_y; _to_z = to_z; }
    --> *

function sighted() { return _sighted; }

/* Towards what it seeks, if that is in sight. Otherwise along its bearing, and at up to 45 degrees to its altitude. */
function _fly(speed) {
    if (_sighted && _organ[_sighted] == _seeks && speed > 0) {
        _walked = min(speed, _far);
        if (_far <= speed) { _site = _sighted; _along = _length[_site] / 2; _heading = UP; _around = 0; return; }
        _dx = (_to_x - _x) / _far; _dy = (_to_y - _y) / _far; _dz = (_to_z - _z) / _far;
        _bearing = atan(_dx, _dz);
    } else {
        _walked = speed;
        _dy = speed > 0 ? max(-sin(45), min((_altitude - _y) / speed, sin(45))) : 0;
        _dx = sqrt(1 - _dy^2) * cos(_bearing); _dz = sqrt(1 - _dy^2) * sin(_bearing);
    }
    _x += _walked * _dx; _y += _walked * _dy; _z += _walked * _dz;
}

#else
#define _BEACON
#define _WINGS_BEFORE
#define _WINGS_AFTER
function _fly(speed) {
    if (!_cut) { error("insect %d is on no Site: put one before its Release, or define INSECTS_SIGHT to let it fly", _id); }
}
#ifdef _LOCATED
#define _SENSES ?P(0, 0, 0)
Foothold(site, number, ...) ?P(at_x, at_y, at_z) : * { _OLD_PLACE _x = at_x; _y = at_y; _z = at_z; } --> *
#else
#define _SENSES
Foothold(site, number, ...) : * { _OLD_PLACE } --> *
#endif
#endif

#ifdef INSECTS_TRACKS
table tracks(insect, kind, state, plant, site, organ, height, walked, x, y, z)
#define _TRACK if (id) { record tracks(id, kind, state, _plant[_here], _here, _organ[_here], _here ? _height[_here] + along : 0, walked, _x, _y, _z); }
#else
#define _TRACK
#endif
#ifdef _LOCATED
#define _PLACE_AFTER , x = id ? _x : 0, y = id ? _y : 0, z = id ? _z : 0
#else
#define _PLACE_AFTER
#endif

[Gone] --> *

/* Each Site and each Insect is taken once in a step: `_done` marks the one that has just been written. */
decomposition
maximum depth: 1e9
[ : { _open(); } 0 --> [
] : { _close(); } 0 --> ]
% : { _cut = _cut ? _cut : _depth + 1; } 0 --> %
Site(...) : { again = id == _done; _done = _NOWHERE; } !again && id != AIR
    { _done = _survey(id, organ, length, radius, food, cue); }
    --> Site(id = _done, ...) _FACING _BEACON
/* When the ids are about to outgrow 32 bits, an empty Release shows whether a parameter has more. */
Insect(...) : id == 0 && _insects == _EXACT_IN_32_BITS && _bits == 0 --> Release(0, 0, 0, _TENTH) Insect(...)
Release(...) : _insects == _EXACT_IN_32_BITS && _bits == 0 && kind == 0 && count == 0 && state > 0
    { _bits = state - _TENTH == 0 ? 64 : 32; }
    --> *
Insect(...) : { again = id == _done; _done = _NOWHERE; } !again
    { _TRACK _WINGS_BEFORE _move(id, kind, state, speed, heading, site, along, around); }
    --> Foothold(_site == AIR && id == 0 ? _NOWHERE : _site, _number, _along, _around, _heading, _radius[_site],
            _x, _y, _z, _dx, _dy, _dz)
        _SENSES Insect(id = _id, heading = _heading, site = _site, along = _along, around = _around, age = age + (id > 0),
                       walked = walked + _walked _PLACE_AFTER _WINGS_AFTER, ...)
Release(count, kind, speed, state) :
    { if (count != floor(count) && !_told_count) {
          _told_count = 1; warning("Release rounds the count %g down; use floor() if you want that", count); } }
    count >= 1
    --> [Insect(kind = kind, speed = speed, state = state)] Release(count - 1, kind, speed, state)
Release(...) --> *

/* A Foothold takes the turtle to the insect's feet, facing the way that it goes. */
homomorphism
Foothold(...) : site > AIR --> g(along) /(radius > 0 ? around : 0) ^(90) g(radius) &(90) +(heading == DOWN ? 180 : 0)
Foothold(...) : site == AIR --> @M(x, y, z) @R(dx, dy, dz) @v
Insect(...) --> DRAW_BEETLE(INSECTS_LENGTH, RED)

endlibrary
#endif
