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

struct entry {
    const char *name;
    size_t index;
    bool dashed;
};

static size_t list_entries(const struct bs_figure *figure, struct entry *entries)
{
    size_t count = 0;
    for (; count < figure->curve_count; count++) {
        const char *name = figure->curves[count].name;
        entries[count] = (struct entry){name ? name : "", count, false};
    }
    for (size_t i = 0; i < figure->line_count; i++)
        if (figure->lines[i].name)
            entries[count++] = (struct entry){figure->lines[i].name, figure->curve_count + i,
                                              figure->lines[i].dashed};
    return count;
}

void bs_panel_legend(const struct bs_panel *panel, const struct bs_figure *figure)
{
    struct entry entries[2 * BS_MOST_CURVES];
    size_t count = list_entries(figure, entries);
    if (count == 0 || figure->curve_count + figure->line_count < 2)
        return;
    const double row_height = 17, padding = 9, sample_width = 20;
    const struct bs_canvas *canvas = panel->canvas;
    struct bs_text_style style = {
        .size = 11, .colour = canvas->theme.text, .most_width = panel->width / 3};
    double width = 0;
    for (size_t i = 0; i < count; i++)
        width = fmax(width, bs_canvas_text_width(canvas, entries[i].name, style));
    width += sample_width + 3 * padding;
    double left = panel->left + (figure->legend_left ? padding : panel->width - width - padding);
    double height = row_height * (double)count + padding;
    double top = panel->top + (figure->legend_low ? panel->height - height - padding : padding);
    cairo_save(canvas->cairo);
    cairo_rectangle(canvas->cairo, left, top, width, height);
    bs_canvas_colour(canvas, canvas->theme.paper, 0.88);
    cairo_fill(canvas->cairo);
    for (size_t i = 0; i < count; i++) {
        double y = top + padding / 2 + row_height * ((double)i + 0.5);
        bs_panel_pen(panel, entries[i].index, entries[i].dashed, 1);
        cairo_set_line_width(canvas->cairo, 2 * BS_LINE_WIDTH);
        cairo_move_to(canvas->cairo, left + padding, y);
        cairo_rel_line_to(canvas->cairo, sample_width, 0);
        cairo_stroke(canvas->cairo);
        bs_canvas_text(canvas, left + sample_width + 2 * padding, y, entries[i].name, style);
    }
    cairo_restore(canvas->cairo);
}
