/* Every ready-made shape, under its name. */

#include <shapes.l>

#define LETTER 0.225                    /* the width of one; the empty label keeps a name's end in the picture */
#define NAME(name, letters) [;(BLACK) g(-1.15) +(90) g(LETTER * letters / 2) @L(name) g(-LETTER * letters) @L(" ")]
#define SHOW(column, row, name, letters, shape) [@M(2.6 * column, -2.7 * row, 0) NAME(name, letters) shape]
#define BLADE g(-0.7)
#define FACE &(-65)

axiom: SHOW(0, 0, "LEAF", 4, BLADE DRAW_LEAF(1.6, GREEN))
    SHOW(1, 0, "EATEN_LEAF", 10, BLADE DRAW_EATEN_LEAF(1.6, GREEN, 0.2))
    SHOW(2, 0, "LANCE_LEAF", 10, BLADE DRAW_LANCE_LEAF(1.6, GREEN))
    SHOW(3, 0, "HEART_LEAF", 10, g(-0.5) DRAW_HEART_LEAF(1.4, GREEN))
    SHOW(4, 0, "LOBED_LEAF", 10, BLADE DRAW_LOBED_LEAF(1.6, GREEN))
    SHOW(5, 0, "GRASS_LEAF", 10, BLADE DRAW_GRASS_LEAF(1.6, GREEN))
    SHOW(0, 1, "FLOWER", 6, FACE DRAW_FLOWER(1.5, PINK + 2))
    SHOW(1, 1, "DAISY", 5, FACE DRAW_DAISY(1.5, PURPLE + 8))
    SHOW(2, 1, "BUD", 3, BLADE DRAW_BUD(1.3, PINK + 2))
    SHOW(3, 1, "BEETLE", 6, DRAW_BEETLE(1.15, RED))
    SHOW(4, 1, "BEE", 3, DRAW_BEE(1.3, YELLOW))
    SHOW(5, 1, "WASP", 4, DRAW_WASP(1.3, YELLOW))
    SHOW(1, 2, "BUTTERFLY", 9, DRAW_BUTTERFLY(1.1, ORANGE + 1))
    SHOW(2, 2, "MOTH", 4, DRAW_MOTH(1.2, TAN + 3))
    SHOW(3, 2, "CATERPILLAR", 11, -(80) /(50) DRAW_CATERPILLAR(1.8, LIME))
    SHOW(4, 2, "APHID", 5, DRAW_APHID(1.1, LIME))
