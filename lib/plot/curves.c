#include "plot/panel.h"

#include "base/memory.h"

#include <math.h>

#define LINE_WIDTH 1.2
#define DOTTED_SPACING 9 /* values this far apart are each marked */
#define FAR_OFF 1e4      /* cairo's coordinates overflow not far past this */

static void set_pen(const struct bs_canvas *canvas, size_t index, double opacity)
{
    static const double dashes[] = {5, 3};
    bs_canvas_colour(canvas, bs_curve_colour(&canvas->theme, index), opacity);
    cairo_set_dash(canvas->cairo, dashes, index < BS_CURVE_COLOURS ? 0 : 2, 0);
    cairo_set_line_width(canvas->cairo, LINE_WIDTH);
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
    *x = fmin(fmax(*x, -FAR_OFF), FAR_OFF);
    *y = fmin(fmax(*y, -FAR_OFF), FAR_OFF);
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
    set_pen(panel->canvas, index, 0.9);
    trace(panel, curve, first, end);
    bool dotted = curve->count == 1 || (to - from) * DOTTED_SPACING < panel->width;
    for (size_t i = first; dotted && i < end; i++) {
        double x = 0, y = 0;
        place_of(panel, curve, i, &x, &y);
        cairo_arc(cairo, x, y, 2 * LINE_WIDTH, 0, 2 * M_PI);
        cairo_fill(cairo);
    }
    cairo_restore(cairo);
}

void bs_panel_legend(const struct bs_panel *panel, const struct bs_curve *curves, size_t count)
{
    const double row_height = 17, padding = 9, sample_width = 20;
    const struct bs_canvas *canvas = panel->canvas;
    struct bs_text_style style = {
        .size = 11, .colour = canvas->theme.text, .most_width = panel->width / 3};
    double width = 0;
    for (size_t i = 0; i < count; i++)
        width =
            fmax(width, bs_canvas_text_width(canvas, curves[i].name ? curves[i].name : "", style));
    width += sample_width + 3 * padding;
    double left = panel->left + panel->width - width - padding, top = panel->top + padding;
    cairo_save(canvas->cairo);
    cairo_rectangle(canvas->cairo, left, top, width, row_height * (double)count + padding);
    bs_canvas_colour(canvas, canvas->theme.paper, 0.88);
    cairo_fill(canvas->cairo);
    for (size_t i = 0; i < count; i++) {
        double y = top + padding / 2 + row_height * ((double)i + 0.5);
        set_pen(canvas, i, 1);
        cairo_set_line_width(canvas->cairo, 2 * LINE_WIDTH);
        cairo_move_to(canvas->cairo, left + padding, y);
        cairo_rel_line_to(canvas->cairo, sample_width, 0);
        cairo_stroke(canvas->cairo);
        bs_canvas_text(canvas, left + sample_width + 2 * padding, y, curves[i].name, style);
    }
    cairo_restore(canvas->cairo);
}
