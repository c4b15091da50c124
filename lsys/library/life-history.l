/* Development, fecundity and mortality that depend on temperature. docs/life-history.md is the manual.

   The model says what the temperature is at any time, and how fast each process goes at any temperature. This library
   adds up each process's rate, hour by hour, in a table. `accumulated` reads that table forwards, and `time_needed`
   reads it backwards. Steps play no part in it, so their length does not change any result.

   Times are in seconds, and rates are per day. Names that start with _ are this library's own, and may change. */

#ifndef _LIFE_HISTORY
#define _LIFE_HISTORY
#include <time.l>

#ifndef WEATHER_DAYS
#error before this library, define the number of days that have weather, as in: #define WEATHER_DAYS 100
#define WEATHER_DAYS 1
#endif
#ifndef LIFE_HISTORY_PROCESSES
#define LIFE_HISTORY_PROCESSES 8        /* processes have the numbers from 1 to this */
#endif

#define _WEATHER_END ((WEATHER_DAYS) * DAY)
#define _WEATHER_HOURS ceil(24 * (WEATHER_DAYS))
#define _WARMEST_TIME (15 * HOUR)
#define _INFINITY exp(1000)             /* NEVER, which only a model with animals has */
#define _RADIANS_IN_A_DEGREE 0.017453292519943295

library

define: {
    array _sums[(LIFE_HISTORY_PROCESSES) + 1][_WEATHER_HOURS + 1];      /* from the start until each whole hour */
    array _hours_summed[(LIFE_HISTORY_PROCESSES) + 1];                  /* a row is filled only as far as is needed */
}

/* `time_needed` gives NEVER for whatever falls after the weather's end, so the run must not get there. */
endeach: {
    if (now() > _WEATHER_END + SECOND) {
        error("the run has gone on for %g days, but WEATHER_DAYS is %g", now() / DAY, WEATHER_DAYS);
    }
}

/* ---- What the model supplies ---- */

default function daily_minimum(time) {
    error("there is no weather: define the function temperature(time), or daily_minimum(time) and daily_maximum(time)");
}

default function daily_maximum(time) {
    error("there is no daily maximum: define the function daily_maximum(time)");
}

/* One whole sine wave from midnight to midnight, so that a day's sum is that of the single-sine method. */
default function temperature(time) {
    minimum = daily_minimum(time);
    maximum = daily_maximum(time);
    if (minimum > maximum) {
        error("%g days after the start, the minimum of %g is above the maximum of %g",
            floor(time / DAY), minimum, maximum);
    }
    return (maximum + minimum) / 2 + (maximum - minimum) / 2 * cos(360 * (time - _WARMEST_TIME) / DAY);
}

default function rate_of(process, temperature) {
    error("process %g has no rate: define the function rate_of(process, temperature)", process);
}

/* ---- Rates at one temperature ---- */

/* Degree-days per day, with a horizontal cut-off. */
function linear_rate(temperature, lower, upper) {
    if (lower > upper) { error("the lower threshold of %g is above the upper threshold of %g", lower, upper); }
    return max(0, min(temperature, upper) - lower);
}

/* Briere, Pracros, le Roux and Pierre 1999, Environmental Entomology 28: 22-29, equation 1. */
function briere_rate(temperature, a, lower, upper) {
    if (temperature <= lower || temperature >= upper) { return 0; }
    return max(0, a * temperature * (temperature - lower) * sqrt(upper - temperature));
}

/* Lactin, Holliday, Johnson and Craigen 1995, Environmental Entomology 24: 68-75, equation 2. */
function lactin_rate(temperature, rho, upper, delta, lambda) {
    return max(0, exp(rho * temperature) - exp(rho * upper - (upper - temperature) / delta) + lambda);
}

/* ---- The degree-days of one day ---- */

function mean_degree_days(minimum, maximum, lower, upper) {
    return linear_rate((minimum + maximum) / 2, lower, upper);
}

function sine_degree_days(minimum, maximum, lower, upper) {
    if (minimum > maximum) { error("the minimum of %g is above the maximum of %g", minimum, maximum); }
    if (lower > upper) { error("the lower threshold of %g is above the upper threshold of %g", lower, upper); }
    return _sine_above(minimum, maximum, lower) - _sine_above(minimum, maximum, upper);
}

/* The mean height of a sine wave above a threshold. */
function _sine_above(minimum, maximum, threshold) {
    mean = (minimum + maximum) / 2;
    if (threshold >= maximum) { return 0; }
    if (threshold <= minimum) { return mean - threshold; }
    amplitude = (maximum - minimum) / 2;
    half_angle = acos(max(-1, min(1, (threshold - mean) / amplitude)));         /* of the part that is above */
    return ((mean - threshold) * half_angle + amplitude * sin(half_angle) / _RADIANS_IN_A_DEGREE) / 180;
}

/* ---- Processes through time ---- */

/* The integral of a process's rate between two times. */
function accumulated(process, from, to) {
    return _sum_until(process, to) - _sum_until(process, from);
}

/* The seconds that a process needs, after the time `from`, to accumulate an amount. */
function time_needed(process, from, amount) {
    if (amount <= 0) { return 0; }
    if (from >= _WEATHER_END) { return _INFINITY; }
    goal = _sum_until(process, from) + amount;
    while (_sums[process][_hours_summed[process]] < goal) {
        if (_hours_summed[process] == _WEATHER_HOURS) { return _INFINITY; }
        _sum_next_hour(process);
    }

    /* Bisection finds the hour in which the goal is reached. */
    early = floor(from / HOUR);
    late = _hours_summed[process];
    while (late - early > 1) {
        middle = floor((early + late) / 2);
        if (_sums[process][middle] < goal) { early = middle; } else { late = middle; }
    }
    missing = goal - _sums[process][early];
    if (missing <= 0) { return 0; }     /* the amount is so small that it is lost in rounding */
    share = missing / (_sums[process][late] - _sums[process][early]);
    return max(0, (early + share) * HOUR - from);
}

/* The chance that something happens at least once between two times, if the process is its hazard. */
function chance_of(process, from, to) {
    return 1 - exp(-accumulated(process, from, to));
}

/* What one individual needs to complete a stage: a gamma deviate with this mean and coefficient of variation. */
function stage_length(mean, variation) {
    if (mean < 0 || variation < 0) { error("a stage cannot have the mean %g and the variation %g", mean, variation); }
    if (variation == 0) { return mean; }
    return gamma(1 / variation^2, mean * variation^2);
}

/* The integral from the start. Within an hour, a process goes at its mean rate for that hour. */
function _sum_until(process, time) {
    if (!(process >= 1 && process <= LIFE_HISTORY_PROCESSES && process == floor(process))) {
        error("a process has a whole number from 1 to LIFE_HISTORY_PROCESSES, which is %g, not %g",
            LIFE_HISTORY_PROCESSES, process);
    }
    if (time < 0) { error("this time is %g days before the clock's start, so start the clock earlier", -time / DAY); }
    if (!(time <= _WEATHER_END + SECOND)) {
        error("there is no weather %g days after the start, as WEATHER_DAYS is %g", time / DAY, WEATHER_DAYS);
    }
    hour = min(floor(time / HOUR), _WEATHER_HOURS - 1);
    while (_hours_summed[process] <= hour) { _sum_next_hour(process); }
    return _sums[process][hour] + (time / HOUR - hour) * (_sums[process][hour + 1] - _sums[process][hour]);
}

/* The midpoint rule, by minutes. It never asks for the temperature at the instant when a table's row changes. */
function _sum_next_hour(process) {
    hour = _hours_summed[process];
    total = 0;
    for (minute = 0.5; minute < 60; minute++) {
        warmth = temperature(min(hour * HOUR + minute * MINUTE, _WEATHER_END - SECOND));
        rate = rate_of(process, warmth);
        if (!(rate >= 0 && rate < _INFINITY)) {
            error("a rate must be a number from 0 up, but rate_of(%g, %g) gives %g", process, warmth, rate);
        }
        total += rate;
    }
    _sums[process][hour + 1] = _sums[process][hour] + total * MINUTE / DAY;
    _hours_summed[process] = hour + 1;
}

endlibrary
#endif
