/* The framed part of a figure, and what is drawn in it. */
#ifndef BS_PLOT_PANEL_H
#define BS_PLOT_PANEL_H

#include "plot/canvas.h"
#include "plot/figure.h"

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

void bs_panel_curve(const struct bs_panel *panel, const struct bs_curve *curve, size_t index);
void bs_panel_legend(const struct bs_panel *panel, const struct bs_curve *curves, size_t count);
void bs_panel_map(const struct bs_panel *panel, const struct bs_map *map);
/* Fills the panel with the map's colours, rising from the bottom. */
void bs_panel_colour_bar(const struct bs_panel *panel);

#endif
