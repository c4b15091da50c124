/* Shapes that the insect examples share. Include this file inside a homomorphism of maximum depth 60 or more. */

module Blade(length, eaten, colour)     /* a leaf along the heading; `eaten` runs from 0 to 1 */
module Margin(along, side, length, eaten)
module Beetle(size, colour)             /* stands on the turtle's position, with its back against the up vector */
module Leg(size, angle)

#define PETIOLE 0.25                    /* as a share of the blade's length */
#define MARGIN_STEP (1/24)

/* How deep a round bite, centred on the margin, reaches at a point along the blade. */
function notch(along, centre, radius) { return sqrt(max(0, radius^2 - (along - centre)^2)); }

function half_width(along, side, eaten) {
    whole = 0.33 * sin(180 * along^0.8);
    lost = max(notch(along, 0.45 + 0.12 * side, 0.21 * eaten), notch(along, 0.45 - 0.24 * side, 0.12 * eaten));
    return max(0.1 * whole, whole - lost);
}

Blade(length, eaten, colour) -->
    [ ;(OLIVE) !(0.03 * length) F(PETIOLE * length)
      ;(colour) { . Margin(MARGIN_STEP, 1, length, eaten) }
      ;(colour + 6) !(0.025 * length) F(0.9 * length) !(0.005 * length) ]

/* Up one side to the tip, and back down the other. */
Margin(along, side, length, eaten) : along > 0.999 --> [g(length) .] Margin(1 - MARGIN_STEP, -1, length, eaten)
Margin(along, side, length, eaten) : along < 0.001 --> *
Margin(along, side, length, eaten) -->
    [g(along * length) +(90) g(side * length * half_width(along, side, eaten)) .]
    Margin(along + side * MARGIN_STEP, side, length, eaten)

Beetle(size, colour) -->
    [ ^(90) g(0.3 * size) &(90)
      ;(colour) @O(0.75 * size) [g(-0.17 * size) @O(0.65 * size)]
      ;(BLACK) !(0.05 * size) Leg(size, 50) Leg(size, 90) Leg(size, 130) Leg(size, -50) Leg(size, -90) Leg(size, -130)
      g(0.42 * size) @O(0.38 * size) !(0.03 * size) [+(30) F(0.5 * size)] [-(30) F(0.5 * size)] ]
Leg(size, angle) --> [+(angle) F(0.55 * size) &(60) F(0.33 * size)]
