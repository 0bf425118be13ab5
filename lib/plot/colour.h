/* Colours, chosen in Oklab so that equal steps look equal. */
#ifndef BS_PLOT_COLOUR_H
#define BS_PLOT_COLOUR_H

#include <stdbool.h>
#include <stddef.h>

/* sRGB, from 0 to 1. */
struct bs_colour {
    double red, green, blue;
};

struct bs_theme {
    struct bs_colour paper, panel, grid, frame, faint_text, text;
    double curve_lightness;
};

enum {
    BS_CURVE_COLOURS = 8,
};

struct bs_theme bs_theme_make(bool light);
struct bs_colour bs_curve_colour(const struct bs_theme *theme, size_t index);

/* From night blue at 0 through plum and copper to pale brass at 1. Lightness rises evenly, so the
 * order survives grey print and colour blindness. */
struct bs_colour bs_map_colour(double share);

#endif
