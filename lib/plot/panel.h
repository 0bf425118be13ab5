/* The framed part of a figure, and what is drawn in it. */
#ifndef BS_PLOT_PANEL_H
#define BS_PLOT_PANEL_H

#include "plot/canvas.h"
#include "plot/figure.h"

#include <math.h>

struct bs_panel {
    const struct bs_canvas *canvas;
    double left, top, width, height;
    const struct bs_axis *x, *y;
};

static inline double bs_panel_x(const struct bs_panel *panel, double value)
{
    return panel->left + panel->width * bs_axis_share(panel->x, value);
}

static inline double bs_panel_y(const struct bs_panel *panel, double value)
{
    return panel->top + panel->height * (1 - bs_axis_share(panel->y, value));
}

/* Cairo's coordinates overflow not far past the place at which this stops. */
static inline double bs_panel_clamp(double place)
{
    return fmin(fmax(place, -1e4), 1e4);
}

#define BS_LINE_WIDTH 1.2

void bs_panel_pen(const struct bs_panel *panel, size_t index, bool dashed, double opacity);
void bs_panel_line(const struct bs_panel *panel, const struct bs_line *line, size_t index);
void bs_panel_shade(const struct bs_panel *panel, const struct bs_shade *shade);
void bs_panel_markers(const struct bs_panel *panel, const struct bs_marker *markers, size_t count);
void bs_panel_curve(const struct bs_panel *panel, const struct bs_curve *curve, size_t index);
/* All of a figure's curves, lines and markers. */
void bs_panel_data(const struct bs_panel *panel, const struct bs_figure *figure);
void bs_panel_legend(const struct bs_panel *panel, const struct bs_figure *figure);
void bs_panel_map(const struct bs_panel *panel, const struct bs_map *map);
/* Fills the panel with the map's colours, rising from the bottom. */
void bs_panel_colour_bar(const struct bs_panel *panel);

/* A figure's panels with their axes, between two heights; gives the panels' left edge. */
double bs_panels_draw(const struct bs_canvas *canvas, const struct bs_figure *figure, double top,
                      double bottom, double margin);

#endif
