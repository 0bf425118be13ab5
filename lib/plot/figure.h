/* A titled picture of curves or of a map. Any text may be NULL, and may hold any bytes. */
#ifndef BS_PLOT_FIGURE_H
#define BS_PLOT_FIGURE_H

#include "base/error.h"
#include "plot/axis.h"

enum {
    BS_MOST_CURVES = 16,
    BS_MOST_PANELS = 6,
};

/* Values at evenly spaced places along x. */
struct bs_curve {
    const char *name;
    const float *values;
    size_t count;
    double first_x, step_x;
};

/* How far a point's error bars reach. */
struct bs_bars {
    double left, right, low, high;
};

/* Values at any places, in rising order of x. A NaN breaks the line, or its band. */
struct bs_line {
    const char *name; /* for the legend */
    const double *x, *y;
    const double *low, *high; /* the edges of a band around it, or NULL */
    size_t count;
    bool dashed;
    bool dots;                  /* a dot at each value, and no line */
    const struct bs_bars *bars; /* makes them large dots with error bars, in any order */
    size_t pen;                 /* from 1, to share another's colour; 0 takes the next */
};

/* A range of x, shaded over the whole height. */
struct bs_shade {
    const char *label;
    double from_x, to_x;
};

/* A labelled point; an upright rule if y is NaN. A label that would cover another is left out. */
struct bs_marker {
    char label[64];
    double x, y;
    char detail[24]; /* a second, fainter line above the label */
    bool bare;       /* only the label, for a point that a line draws */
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
    struct bs_line lines[BS_MOST_CURVES];
    size_t line_count;
    const struct bs_shade *shades;
    size_t shade_count;
    const struct bs_marker *markers;
    size_t marker_count;
    bool legend_left, legend_low; /* its corner, unless another place hides less */

    /* The next panel down, of which only the axes and the content count. A panel whose x axis has
     * no label shares that of the one below, and must have its range. */
    const struct bs_figure *below;
    double weight; /* its height beside the other panels'; 0 counts as 1 */
};

/* Sets the ranges of both axes to hold the lines, with room for markers' labels. Bands may run
 * off the panel. */
void bs_figure_fit(struct bs_figure *figure);

/* PNG, SVG or PDF by the ending of the name, put in place only when whole. */
bool bs_figure_write(const struct bs_figure *figure, const char *path, struct bs_error *error);

#endif
