/* Units of time for a model that has a clock, as in  clock: step = 10 * MINUTE. */
#ifndef SECOND
#define SECOND 1
#define MINUTE 60
#define HOUR 3600
#define DAY 86400
#endif
