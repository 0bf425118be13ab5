#include "plot/panel.h"

#include "base/memory.h"

#include <math.h>

#define DOTTED_SPACING 9 /* values this far apart are each marked */

void bs_panel_pen(const struct bs_panel *panel, size_t index, bool dashed, double opacity)
{
    const struct bs_canvas *canvas = panel->canvas;
    static const double dashes[] = {5, 3};
    bs_canvas_colour(canvas, bs_curve_colour(&canvas->theme, index), opacity);
    cairo_set_dash(canvas->cairo, dashes, dashed || index >= BS_CURVE_COLOURS ? 2 : 0, 0);
    cairo_set_line_width(canvas->cairo, BS_LINE_WIDTH);
    cairo_set_line_cap(canvas->cairo, CAIRO_LINE_CAP_BUTT);
    cairo_set_line_join(canvas->cairo, CAIRO_LINE_JOIN_ROUND);
}

static double index_at(const struct bs_panel *panel, const struct bs_curve *curve, double share)
{
    return (bs_axis_value(panel->x, share) - curve->first_x) / curve->step_x;
}

static void place_of(const struct bs_panel *panel, const struct bs_curve *curve, size_t index,
                     double *x, double *y)
{
    *x = bs_panel_x(panel, curve->first_x + curve->step_x * (double)index);
    *y = bs_panel_y(panel, curve->values[index]);
    *x = bs_panel_clamp(*x);
    *y = bs_panel_clamp(*y);
}

static void line_to(const struct bs_panel *panel, const struct bs_curve *curve, size_t index)
{
    double x = 0, y = 0;
    place_of(panel, curve, index, &x, &y);
    cairo_line_to(panel->canvas->cairo, x, y);
}

/* Of the values within one pixel only the lowest and highest show, so only they are drawn. */
static void trace(const struct bs_panel *panel, const struct bs_curve *curve, size_t first,
                  size_t end)
{
    size_t pixels = (size_t)(panel->width * panel->canvas->pixels_per_unit);
    line_to(panel, curve, first++);
    for (size_t pixel = 1; pixel <= pixels; pixel++) {
        double limit = index_at(panel, curve, (double)pixel / (double)pixels);
        size_t lowest = first, highest = first, start = first;
        for (; first < end && (double)first <= limit; first++) {
            lowest = curve->values[first] < curve->values[lowest] ? first : lowest;
            highest = curve->values[first] > curve->values[highest] ? first : highest;
        }
        if (first > start)
            line_to(panel, curve, BS_MIN(lowest, highest));
        if (lowest != highest)
            line_to(panel, curve, BS_MAX(lowest, highest));
    }
    line_to(panel, curve, end - 1);
    cairo_stroke(panel->canvas->cairo);
}

void bs_panel_curve(const struct bs_panel *panel, const struct bs_curve *curve, size_t index)
{
    double from = index_at(panel, curve, 0), to = index_at(panel, curve, 1);
    if (curve->count == 0 || to < 0 || from > (double)curve->count - 1)
        return;
    size_t first = (size_t)fmax(from, 0), end = (size_t)fmin(ceil(to) + 1, (double)curve->count);
    cairo_t *cairo = panel->canvas->cairo;
    cairo_save(cairo);
    bs_panel_pen(panel, index, false, 0.9);
    trace(panel, curve, first, end);
    bool dotted = curve->count == 1 || (to - from) * DOTTED_SPACING < panel->width;
    for (size_t i = first; dotted && i < end; i++) {
        double x = 0, y = 0;
        place_of(panel, curve, i, &x, &y);
        cairo_arc(cairo, x, y, 2 * BS_LINE_WIDTH, 0, 2 * M_PI);
        cairo_fill(cairo);
    }
    cairo_restore(cairo);
}
