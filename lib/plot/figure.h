/* A titled picture of curves or of a map. Any text may be NULL, and may hold any bytes. */
#ifndef BS_PLOT_FIGURE_H
#define BS_PLOT_FIGURE_H

#include "base/error.h"
#include "plot/axis.h"

enum {
    BS_MOST_CURVES = 16,
};

/* Values at evenly spaced places along x. */
struct bs_curve {
    const char *name;
    const float *values;
    size_t count;
    double first_x, step_x;
};

struct bs_strip {
    double from_x, to_x;
};

/* Upright strips side by side, in rising order. What none covers, and NaN, is hatched. */
struct bs_map {
    struct bs_strip *strips;
    size_t strip_count;
    float *values; /* strip after strip; the rows share the y axis evenly, from the bottom */
    size_t rows;
    struct bs_axis scale;
};

struct bs_figure {
    int width_px, height_px;
    bool light;
    const char *title, *subtitle, *footnote;
    const char *notice; /* written across the middle */
    struct bs_axis x, y;
    const struct bs_map *map;
    struct bs_curve curves[BS_MOST_CURVES]; /* a legend names them if there are several */
    size_t curve_count;
};

/* PNG, SVG or PDF by the ending of the name, put in place only when whole. */
bool bs_figure_write(const struct bs_figure *figure, const char *path, struct bs_error *error);

#endif
