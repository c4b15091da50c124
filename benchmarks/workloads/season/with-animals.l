/* The season of with-library.l, with animals: aphids and ladybirds on a field of growing plants. Lengths are in cm.

   A step is a day. The ladybirds start to search on day 30, or later if there are fewer than PEST_LEVEL aphids. */
#include <time.l>
#include <shapes.l>
#define DAYS 100
#define SIDE 10
#define BASE 4                          /* the threshold of development */
#define LADYBIRDS 53
#define PEST_LEVEL 0
#define RUN_PER_DAY 600
#define APPETITE 50                     /* aphids in a day */
#define CAPACITY 100                    /* of a leaf; 80 does not let these aphids reach 90,000 */
#define REACH 0.3
#define PLANTS (SIDE * SIDE)

clock: step = DAY
data weather(doy, tmin, tmax) from "weather-doy.csv" ignoring date
module Stand(plant), Apex(node, due), Internode, Leaf(size), Brood(count, degrees)
animal Aphid(degrees = 0), Ladybird(gut = 0)
environment crop: walk(on = ("Internode", "Leaf"), gap = 0.2, ground = on)

/* Single-sine degree-days. */
function degree_days(low, high) {
    if (high <= BASE) { return 0; }
    mean = (high + low) / 2;
    if (low >= BASE) { return mean - BASE; }
    swing = (high - low) / 2;
    angle = asin((BASE - mean) / swing);
    return ((mean - BASE) * (90 - angle) * 3.14159265 / 180 + swing * cos(angle)) / 3.14159265;
}
function poisson(mean) {
    events = 0;
    for (product = ran(1); product > exp(-mean); product *= ran(1)) { events += 1; }
    return events;
}

start: { today = 0; heat = 0; sum = 0; searching = 0; aphids = 0; born = 0; killed = 0; aged = 0; }
starteach: {
    today = now() / DAY;
    heat = degree_days(weather.tmin[today], weather.tmax[today]);
    sum += heat;
    searching = searching || (today >= 30 && count(Aphid) >= PEST_LEVEL);
}
endeach: { aphids = count(Aphid); }
derivation length: DAYS
axiom: Stand(0)

/* Plants. */
Apex(node, due) : node <= 10 && sum >= due --> Internode [&(60) Leaf(1)] /(137.5) Apex(node + 1, due + 45)
Leaf(size) : * { founders = today == 10 && ran(1) < 0.3; born += founders; }
    --> Leaf(min(8, size + heat / 15)) Brood(founders, 112)

/* Aphids age, give birth, and now and then fly to another leaf. */
Aphid(degrees) : degrees > 400 { aged += 1; } --> *
Aphid(degrees) : degrees < 112 --> Aphid(degrees + heat)
Aphid(degrees) : ran(1) < 0.05 { fly_to_organ(any_organ(Leaf)); } --> Aphid(degrees + heat, speed = 50)
Aphid(degrees) : * { births = poisson(0.2 * heat * max(0, 1 - count_on_organ(Aphid) / CAPACITY)); born += births; }
    --> Aphid(degrees + heat) Brood(births, 0)

/* At dawn, a ladybird that has found little flies to another leaf. */
Ladybird(gut) : searching && gut < 5 { fly_to_organ(any_organ(Leaf)); } --> Ladybird(0, speed = 50)
Ladybird(gut) : searching --> Ladybird(0, speed = RUN_PER_DAY / DAY)

on landing
Aphid(...) --> Aphid(speed = 0, side = UPPER, ...)
Ladybird(...) --> Ladybird(speed = RUN_PER_DAY / DAY, side = UPPER, ...)
on edge
Ladybird(...) : * { aim(asin(ran(2) - 1)); } --> Ladybird(...)
on fork
Ladybird(...) > Ground --> Ladybird(...) : 0
on contact
Ladybird(...) > Leaf(...) : ran(1) < 0.2 { cross(); } --> Ladybird(...)
on meeting(REACH)
Ladybird(gut, speed, organ, ...) Aphid(...) : gut < APPETITE && speed > 0 && organ > 0 { killed += 1; }
    --> Ladybird(gut = gut + 1, speed = gut + 1 < APPETITE ? speed : 0, ...)

decomposition
maximum depth: 1e6
Brood(count, degrees) : count >= 1 --> Aphid(degrees) Brood(count - 1, degrees)
Brood(_, _) --> *
Stand(plant) : plant < LADYBIRDS
    --> [@M(15 * (plant % SIDE), 0, 15 * floor(plant / SIDE)) /(ran(360)) Ladybird Apex(1, 0)] Stand(plant + 1)
Stand(plant) : plant < PLANTS
    --> [@M(15 * (plant % SIDE), 0, 15 * floor(plant / SIDE)) /(ran(360)) Apex(1, 0)] Stand(plant + 1)
Stand(_) --> *

homomorphism
Internode --> ;(OLIVE) !(0.4) F(3)
Leaf(size) --> DRAW_LEAF(size, GREEN)
Aphid(...) --> ;(BLACK) @O(0.3)
