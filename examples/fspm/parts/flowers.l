/* Flowers that age and fall, from stage 8 on. Constants are those of Streit and Buck-Sorlin 2013. */

#define SHORTEST_BLOOM 10               /* steps; each whole number from this to the longest is as likely */
#define LONGEST_BLOOM 15

module Flower(age, lifespan)
#define NEW_FLOWER Flower(1, SHORTEST_BLOOM + floor(ran(LONGEST_BLOOM - SHORTEST_BLOOM + 1)))
table fallen(age)                       /* a row for each flower */

library
Flower(age, lifespan) : age < lifespan --> Flower(age + 1, lifespan)
Flower(age, _) : * { record fallen(age); } --> *
endlibrary
