/* Names for the default palette, as in ;(GREEN). Adding up to 15 gives paler shades: ;(GREEN + 8). */
#define WHITE 0
#define BROWN 16
#define RED 32
#define ORANGE 48
#define YELLOW 64
#define OLIVE 80
#define LIME 96
#define FOREST 112
#define GREEN 128
#define TEAL 144
#define BLUE 160
#define PURPLE 176
#define PINK 192
#define TAN 208
#define GREY 224
#define BLACK 240
