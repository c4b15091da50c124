/* Ready-made leaves, flowers and insects, as in  Bug --> DRAW_BEETLE(0.5, RED). docs/shapes.md shows them all.

   Each is a macro for plain turtle commands, so it needs no `maximum depth`, and is compiled only where it is used.
   It is drawn at size 1 along the heading, with its top on the side to which ^ turns. Names that start with SHAPE_
   are this file's own, and may change. */

#ifndef SHAPE_BEGIN
#include <colours.l>

/* @Di passes over a factor of 0. Tropisms would pull an outline apart, so they are switched off. */
#define SHAPE_BEGIN(size, colour) [ @Di(max(size, 1e-9)) ;(colour) _(0) @Ts(1, 0) @Ts(2, 0) @Ts(3, 0)
#define SHAPE_END ]
#define SHAPE_AT(along, across) [g(along) +(90) f(across)]
#define SHAPE_RISE(height) ^(90) g(height) &(90)
#define SHAPE_BALL(along, diameter) [g(along) @O(diameter)]
/* A part and its mirror image. The part is a macro of the symbols that turn outwards and inwards. */
#define SHAPE_PAIR(part) [part(+, -)] [part(-, +)]

/* By number, as a model may give the names of colours.l other meanings. */
#define SHAPE_BLACK ;(240)
#define SHAPE_BROWN ;(16)
#define SHAPE_GLASS ;(172)
#define SHAPE_GOLD ;(64)
#define SHAPE_GREEN ;(128)
#define SHAPE_VEIN ;(101)

/* Leaves. Two flat halves rise at 15 degrees from the edges of a midrib, which is a triangle of area 0.01. Nothing
   overlaps, and the outlines are scaled to give round areas. */

#define SHAPE_HALF(rise, outline) [+(90) g(0.01) -(90.573) \(rise) {. outline f(1)}]
#define SHAPE_BLADE(left, right) SHAPE_HALF(15, left) [\(180) SHAPE_HALF(345, right)] \
    SHAPE_VEIN {[+(90) f(0.01)] [-(90) f(0.01)] f(1)}
#define SHAPE_LEAF(length, colour, outline) SHAPE_BEGIN(length, colour) SHAPE_BLADE(outline, outline) SHAPE_END

#define DRAW_LEAF(length, colour) SHAPE_LEAF(length, colour, \
    SHAPE_AT(0.03, 0.0907) SHAPE_AT(0.09, 0.1813) SHAPE_AT(0.18, 0.2568) SHAPE_AT(0.3, 0.2971) \
    SHAPE_AT(0.42, 0.2971) SHAPE_AT(0.55, 0.2619) SHAPE_AT(0.68, 0.2014) SHAPE_AT(0.8, 0.1209) \
    SHAPE_AT(0.9, 0.0504))

#define DRAW_LANCE_LEAF(length, colour) SHAPE_LEAF(length, colour, \
    SHAPE_AT(0.08, 0.0414) SHAPE_AT(0.2, 0.0879) SHAPE_AT(0.35, 0.1137) SHAPE_AT(0.5, 0.1086) \
    SHAPE_AT(0.68, 0.0775) SHAPE_AT(0.85, 0.0341))

#define DRAW_HEART_LEAF(length, colour) SHAPE_LEAF(length, colour, \
    SHAPE_AT(-0.09, 0.0662) SHAPE_AT(-0.13, 0.1609) SHAPE_AT(-0.1, 0.2745) SHAPE_AT(0, 0.3691) \
    SHAPE_AT(0.15, 0.4164) SHAPE_AT(0.32, 0.3975) SHAPE_AT(0.5, 0.3123) SHAPE_AT(0.68, 0.1893) \
    SHAPE_AT(0.85, 0.0662))

#define DRAW_LOBED_LEAF(length, colour) SHAPE_LEAF(length, colour, \
    SHAPE_AT(0.08, 0.0381) SHAPE_AT(0.15, 0.1238) SHAPE_AT(0.21, 0.1428) SHAPE_AT(0.25, 0.1142) \
    SHAPE_AT(0.26, 0.0666) SHAPE_AT(0.33, 0.1904) SHAPE_AT(0.41, 0.2475) SHAPE_AT(0.47, 0.2285) \
    SHAPE_AT(0.47, 0.0952) SHAPE_AT(0.56, 0.2285) SHAPE_AT(0.65, 0.2761) SHAPE_AT(0.71, 0.2475) \
    SHAPE_AT(0.68, 0.0952) SHAPE_AT(0.78, 0.1714) SHAPE_AT(0.85, 0.1809) SHAPE_AT(0.87, 0.1428) \
    SHAPE_AT(0.85, 0.0666) SHAPE_AT(0.93, 0.0666) SHAPE_AT(0.98, 0.0381))

#define DRAW_GRASS_LEAF(length, colour) SHAPE_LEAF(length, colour, \
    SHAPE_AT(0.03, 0.0188) SHAPE_AT(0.25, 0.0281) SHAPE_AT(0.55, 0.0253) SHAPE_AT(0.8, 0.015))

/* Four round bites grow into straight stretches of the margin, each with an area in proportion to `eaten`. They can
   take 0.3 of the leaf, and after that what is left shrinks. */
#define SHAPE_BITE(along, across, slope, rate, eaten) \
    [g(along) +(90) g(across) -(slope) @Di(rate * sqrt(min(max(eaten, 1e-9), 0.3))) f(-1) -(100) f(0.7) \
    +(40) f(0.7) +(40) f(0.821) +(40) f(0.821) +(40) f(0.7) +(40) f(0.7)]
#define DRAW_EATEN_LEAF(length, colour, eaten) \
    SHAPE_BEGIN((length) * sqrt(min(max(1 - (eaten), 0) / 0.7, 1)), colour) SHAPE_BLADE( \
    SHAPE_AT(0.03, 0.0926) SHAPE_AT(0.09, 0.1851) SHAPE_AT(0.18, 0.2622) \
    SHAPE_BITE(0.3, 0.2828, 80.26, 0.2085, eaten) SHAPE_AT(0.42, 0.3034) SHAPE_AT(0.55, 0.2674) \
    SHAPE_BITE(0.675, 0.1954, 119.94, 0.1908, eaten) SHAPE_AT(0.8, 0.1234) SHAPE_AT(0.9, 0.0515), \
    SHAPE_AT(0.03, 0.0918) SHAPE_AT(0.09, 0.1835) SHAPE_AT(0.18, 0.2599) SHAPE_AT(0.3, 0.3007) \
    SHAPE_BITE(0.425, 0.2829, 98.10, 0.2173, eaten) SHAPE_AT(0.55, 0.2651) SHAPE_AT(0.68, 0.2038) \
    SHAPE_BITE(0.79, 0.1274, 124.78, 0.1201, eaten) SHAPE_AT(0.9, 0.051)) SHAPE_END

/* Flowers open towards the heading. A petal is pitched from it, and is as long as makes the flower 1 across. */

#define SHAPE_PETAL /(72) \
    [&(70) \(8) {. +(34) f(0.33) -(34) f(0.12) -(40) f(0.13) -(29) f(0.108) -(42) f(0.108) -(29) f(0.13) -(40) f(0.12)}]
#define DRAW_FLOWER(diameter, colour) SHAPE_BEGIN(diameter, colour) \
    SHAPE_PETAL SHAPE_PETAL SHAPE_PETAL SHAPE_PETAL SHAPE_PETAL \
    SHAPE_GOLD SHAPE_BALL(0.07, 0.2) SHAPE_GREEN @O(0.14) SHAPE_END

#define SHAPE_RAY(pitch) /(30) [&(pitch) {. +(11) f(0.42) -(52) f(0.123) -(98) f(0.123)}]
#define SHAPE_RAYS SHAPE_RAY(84) SHAPE_RAY(78) SHAPE_RAY(82)
#define DRAW_DAISY(diameter, colour) SHAPE_BEGIN(diameter, colour) SHAPE_RAYS SHAPE_RAYS SHAPE_RAYS SHAPE_RAYS \
    SHAPE_GOLD SHAPE_BALL(0.04, 0.27) SHAPE_GREEN @O(0.25) SHAPE_END

#define SHAPE_SEPAL /(90) [g(0.2) &(90) g(0.25) ^(80) {[+(90) f(0.12)] [-(90) f(0.12)] f(0.42)}]
#define DRAW_BUD(length, colour) SHAPE_BEGIN(length, colour) \
    SHAPE_BALL(0.36, 0.54) SHAPE_BALL(0.46, 0.51) [g(0.53) !(0.49) F(0.25) !(0.3) F(0.22) !(0.01)] \
    SHAPE_GREEN SHAPE_BALL(0.25, 0.5) SHAPE_SEPAL SHAPE_SEPAL SHAPE_SEPAL SHAPE_SEPAL SHAPE_END

/* Insects stand on the plane of heading and left, with the middle of the body above the turtle. */

#define SHAPE_LEG(out, angle, thigh, bend, shin) [out(angle) F(thigh) &(bend) F(shin)]
/* For a body that is 0.2 above the ground. */
#define SHAPE_LEGS(out, in) \
    SHAPE_LEG(out, 50, 0.27, 50, 0.25) SHAPE_LEG(out, 95, 0.24, 50, 0.25) SHAPE_LEG(out, 135, 0.3, 50, 0.25)
#define SHAPE_FEELER(out, in) out(25) ^(25) F(0.22) out(25) &(25) F(0.18)
#define SHAPE_CLUB(out, in) out(20) ^(25) F(0.55) @O(0.055)
#define SHAPE_EYE(out, in) out(60) g(0.065) @O(0.11)

#define SHAPE_BEETLE_LEGS(out, in) \
    SHAPE_LEG(out, 48, 0.42, 55, 0.23) SHAPE_LEG(out, 92, 0.38, 55, 0.23) SHAPE_LEG(out, 135, 0.45, 55, 0.23)
#define SHAPE_SPOTS(out, in) [out(60) ^(42) g(0.175) @O(0.28)] out(130) ^(30) g(0.245) @O(0.28)
#define DRAW_BEETLE(length, colour) SHAPE_BEGIN(length, colour) SHAPE_RISE(0.2) \
    [SHAPE_RISE(0.1) @O(0.6) SHAPE_BALL(-0.07, 0.6) SHAPE_BALL(-0.14, 0.59) SHAPE_BALL(-0.23, 0.54) \
        SHAPE_BLACK SHAPE_PAIR(SHAPE_SPOTS)] \
    SHAPE_BLACK !(0.04) SHAPE_PAIR(SHAPE_BEETLE_LEGS) \
    SHAPE_RISE(0.05) SHAPE_BALL(0.2, 0.42) g(0.38) @O(0.24) !(0.025) SHAPE_PAIR(SHAPE_FEELER) SHAPE_END

#define SHAPE_CLEAR_WING(out, in) out(128) ^(22) \
    {. out(16) f(0.42) in(22) f(0.17) in(50) f(0.08) in(62) f(0.08) in(46) f(0.17)}
#define DRAW_BEE(length, colour) SHAPE_BEGIN(length, colour) SHAPE_RISE(0.2) \
    SHAPE_BALL(-0.07, 0.36) SHAPE_BALL(-0.19, 0.4) SHAPE_BALL(-0.315, 0.32) SHAPE_BALL(0.23, 0.27) \
    SHAPE_BLACK SHAPE_BALL(-0.13, 0.395) SHAPE_BALL(-0.255, 0.375) SHAPE_BALL(-0.39, 0.22) \
    [g(0.39) @O(0.22) SHAPE_PAIR(SHAPE_EYE) !(0.02) @Di(0.8) SHAPE_PAIR(SHAPE_FEELER)] \
    g(0.15) !(0.03) SHAPE_PAIR(SHAPE_LEGS) SHAPE_BROWN @O(0.33) \
    SHAPE_RISE(0.14) SHAPE_GLASS SHAPE_PAIR(SHAPE_CLEAR_WING) SHAPE_END

#define DRAW_WASP(length, colour) SHAPE_BEGIN(length, colour) SHAPE_RISE(0.2) \
    SHAPE_BALL(-0.15, 0.23) SHAPE_BALL(-0.24, 0.255) SHAPE_BALL(-0.335, 0.2) [g(0.2) !(0.025) SHAPE_PAIR(SHAPE_LEGS)] \
    SHAPE_BALL(0.42, 0.16) SHAPE_BLACK SHAPE_BALL(-0.195, 0.25) SHAPE_BALL(-0.29, 0.23) \
    [g(-0.5) !(0.01) F(0.11) !(0.15)] [g(-0.1) !(0.05) F(0.2)] \
    [g(0.41) SHAPE_PAIR(SHAPE_EYE) !(0.02) SHAPE_PAIR(SHAPE_FEELER)] SHAPE_BALL(0.14, 0.19) g(0.22) @O(0.23) \
    SHAPE_RISE(0.1) SHAPE_GLASS SHAPE_PAIR(SHAPE_CLEAR_WING) SHAPE_END

/* A wing is laid out with the heading along the body and the left vector along the wing, at `roll` from the left.
   Its border is a second polygon, and its spots stand just off each face, so that no two shapes coincide. */
#define SHAPE_WINGS(roll, wing) [\(roll) wing] [\(180) /(roll) wing]
#define SHAPE_EYESPOT(along, across, diameter) \
    [g(along) +(90) g(across) ^(90) g(0.004) [&(90) @c(diameter)] g(-0.008) &(90) @c(diameter)]
#define SHAPE_WING_EDGE SHAPE_AT(0.52, 0.66) SHAPE_AT(0.2, 0.74) SHAPE_AT(-0.08, 0.58) SHAPE_AT(-0.32, 0.62) \
    SHAPE_AT(-0.54, 0.44) SHAPE_AT(-0.55, 0.2)
#define SHAPE_BROAD_WING {[f(0.12)] SHAPE_AT(0.38, 0.3) SHAPE_WING_EDGE [f(-0.15)]}
#define SHAPE_WING_MARKS {SHAPE_WING_EDGE SHAPE_AT(-0.64, 0.28) SHAPE_AT(-0.62, 0.49) SHAPE_AT(-0.5, 0.64) \
    SHAPE_AT(-0.33, 0.71) SHAPE_AT(-0.08, 0.65) SHAPE_AT(0.17, 0.83) SHAPE_AT(0.45, 0.95) SHAPE_AT(0.57, 0.88)} \
    SHAPE_EYESPOT(0.24, 0.52, 0.15) SHAPE_EYESPOT(-0.3, 0.4, 0.11)
#define DRAW_BUTTERFLY(length, colour) SHAPE_BEGIN(length, colour) SHAPE_RISE(0.2) \
    [g(0.12) SHAPE_WINGS(30, SHAPE_BROAD_WING) SHAPE_BLACK SHAPE_WINGS(30, SHAPE_WING_MARKS)] SHAPE_BLACK \
    [g(-0.5) !(0.04) F(0.25) !(0.13) F(0.4) !(0.12)] [g(0.42) @O(0.16) !(0.018) SHAPE_PAIR(SHAPE_CLUB)] \
    SHAPE_BALL(0.14, 0.18) g(0.24) @O(0.2) !(0.02) SHAPE_PAIR(SHAPE_LEGS) SHAPE_END

#define SHAPE_SWEPT_WING {[f(0.3)] SHAPE_AT(0.26, 0.2) SHAPE_AT(0.02, 0.5) SHAPE_AT(-0.38, 0.76) \
    SHAPE_AT(-0.56, 0.6) SHAPE_AT(-0.62, 0.34) SHAPE_AT(-0.54, 0.12) [f(-0.1)]}
#define SHAPE_MOTH_MARKS SHAPE_EYESPOT(-0.06, 0.3, 0.13) SHAPE_EYESPOT(-0.36, 0.54, 0.09) \
    SHAPE_EYESPOT(-0.42, 0.38, 0.09) SHAPE_EYESPOT(-0.42, 0.22, 0.08)
#define SHAPE_PLUME(out, in) out(35) ^(20) {. +(14) f(0.22) -(28) f(0.22) -(152) f(0.22)}
#define DRAW_MOTH(length, colour) SHAPE_BEGIN(length, colour) SHAPE_RISE(0.2) \
    [SHAPE_RISE(0.11) SHAPE_WINGS(348, SHAPE_SWEPT_WING) SHAPE_BROWN SHAPE_WINGS(348, SHAPE_MOTH_MARKS)] \
    SHAPE_BALL(0.22, 0.32) SHAPE_BROWN [g(-0.5) !(0.06) F(0.2) !(0.2) F(0.45)] \
    [g(0.4) @O(0.2) SHAPE_PAIR(SHAPE_PLUME)] g(0.2) !(0.03) SHAPE_PAIR(SHAPE_LEGS) SHAPE_END

/* The body arches a little. It is passed along twice: for the coloured rings, and for what is dark. */
#define SHAPE_ALONG_ARCH(ring) [ring g(0.09) ring ^(15) g(0.092) ring ^(10) g(0.092) ring &(20) g(0.092) ring \
    &(25) g(0.092) ring g(0.092) ring ^(20) g(0.092) ring g(0.092) ring]
#define SHAPE_FOOT(out, in) out(90) [^(20) g(0.082) @O(0.05)] &(58) F(0.13)
#define DRAW_CATERPILLAR(length, colour) SHAPE_BEGIN(length, colour) SHAPE_RISE(0.11) g(-0.4) \
    SHAPE_ALONG_ARCH(@O(0.2)) SHAPE_BLACK !(0.03) SHAPE_ALONG_ARCH(SHAPE_PAIR(SHAPE_FOOT)) \
    SHAPE_RISE(0.01) g(0.805) SHAPE_BROWN @O(0.19) SHAPE_END

#define SHAPE_STILTS(out, in) \
    SHAPE_LEG(out, 45, 0.36, 40, 0.3) SHAPE_LEG(out, 95, 0.36, 40, 0.3) SHAPE_LEG(out, 135, 0.5, 30, 0.38)
#define SHAPE_APHID_EYE(out, in) out(70) g(0.12) @O(0.1)
#define SHAPE_LONG_FEELER(out, in) out(45) ^(30) F(0.22) out(75) F(0.55)
#define SHAPE_CORNICLE(out, in) out(150) ^(35) g(0.2) F(0.26)
#define DRAW_APHID(length, colour) SHAPE_BEGIN(length, colour) SHAPE_RISE(0.28) \
    SHAPE_BALL(-0.26, 0.48) SHAPE_BALL(-0.16, 0.55) SHAPE_BALL(-0.05, 0.52) SHAPE_BALL(0.08, 0.43) \
    SHAPE_BALL(0.23, 0.31) [g(0.39) @O(0.22) !(0.018) SHAPE_PAIR(SHAPE_LONG_FEELER)] \
    [SHAPE_RISE(-0.08) g(0.12) !(0.028) SHAPE_PAIR(SHAPE_STILTS)] \
    SHAPE_BLACK [g(-0.2) !(0.04) SHAPE_PAIR(SHAPE_CORNICLE)] g(0.42) @Di(0.7) SHAPE_PAIR(SHAPE_APHID_EYE) SHAPE_END

#endif
