/* Lines at any x, and what annotates them. */
#include "plot/panel.h"

#include "base/memory.h"

#define DOT_RADIUS 2.4
#define LARGE_DOT_RADIUS 4.6
#define LABEL_SIZE 10.0

static void line_to(const struct bs_panel *panel, double x, double y)
{
    cairo_line_to(panel->canvas->cairo, bs_panel_clamp(bs_panel_x(panel, x)),
                  bs_panel_clamp(bs_panel_y(panel, y)));
}

/* On a logarithmic axis, zero and below lie far under the panel. */
static void edge_to(const struct bs_panel *panel, double x, double y)
{
    line_to(panel, x, panel->y->logarithmic ? fmax(y, 0) : y);
}

static void fill_band(const struct bs_panel *panel, const struct bs_line *line)
{
    for (size_t first = 0, end = 0; first < line->count; first = ++end) {
        for (; end < line->count && !isnan(line->low[end]) && !isnan(line->high[end]); end++)
            edge_to(panel, line->x[end], line->low[end]);
        for (size_t i = end; i-- > first;)
            edge_to(panel, line->x[i], line->high[i]);
        cairo_fill(panel->canvas->cairo);
    }
}

static void dot(const struct bs_panel *panel, double x, double y, double radius)
{
    cairo_new_path(panel->canvas->cairo);
    cairo_arc(panel->canvas->cairo, bs_panel_clamp(bs_panel_x(panel, x)),
              bs_panel_clamp(bs_panel_y(panel, y)), radius, 0, 2 * M_PI);
    cairo_fill(panel->canvas->cairo);
}

static double pixel_of(const struct bs_panel *panel, double x)
{
    return floor(bs_panel_clamp(bs_panel_x(panel, x)) * panel->canvas->pixels_per_unit);
}

/* Of the values within one pixel only the lowest and highest show, so only they are drawn. */
static void trace(const struct bs_panel *panel, const struct bs_line *line, size_t first,
                  size_t end)
{
    while (first < end) {
        double pixel = pixel_of(panel, line->x[first]);
        size_t lowest = first, highest = first;
        while (++first < end && pixel_of(panel, line->x[first]) == pixel) {
            lowest = line->y[first] < line->y[lowest] ? first : lowest;
            highest = line->y[first] > line->y[highest] ? first : highest;
        }
        size_t earlier = BS_MIN(lowest, highest), later = BS_MAX(lowest, highest);
        edge_to(panel, line->x[earlier], line->y[earlier]);
        if (later != earlier)
            edge_to(panel, line->x[later], line->y[later]);
    }
    cairo_stroke(panel->canvas->cairo);
}

static void stroke_bars(const struct bs_panel *panel, const struct bs_line *line)
{
    for (size_t i = 0; i < line->count; i++) {
        line_to(panel, line->bars[i].left, line->y[i]);
        line_to(panel, line->bars[i].right, line->y[i]);
        cairo_new_sub_path(panel->canvas->cairo);
        line_to(panel, line->x[i], line->bars[i].low);
        line_to(panel, line->x[i], line->bars[i].high);
        cairo_new_sub_path(panel->canvas->cairo);
    }
    cairo_stroke(panel->canvas->cairo);
}

void bs_panel_line(const struct bs_panel *panel, const struct bs_line *line, size_t index)
{
    index = line->pen ? line->pen - 1 : index;
    cairo_save(panel->canvas->cairo);
    bs_panel_pen(panel, index, false, 0.25);
    if (line->low && line->high)
        fill_band(panel, line);
    if (line->bars)
        stroke_bars(panel, line);
    bs_panel_pen(panel, index, line->dashed, 0.9);
    for (size_t i = 0; line->bars && i < line->count; i++)
        dot(panel, line->x[i], line->y[i], LARGE_DOT_RADIUS);
    for (size_t first = 0, end = 0; !line->bars && first < line->count; first = ++end) {
        while (end < line->count && !isnan(line->y[end]))
            end++;
        if (line->dots || end == first + 1)
            for (size_t i = first; i < end; i++)
                dot(panel, line->x[i], line->y[i], DOT_RADIUS);
        else
            trace(panel, line, first, end);
    }
    cairo_restore(panel->canvas->cairo);
}

static double within(const struct bs_panel *panel, double x)
{
    return fmin(fmax(bs_panel_x(panel, x), panel->left), panel->left + panel->width);
}

void bs_panel_shade(const struct bs_panel *panel, const struct bs_shade *shade)
{
    const struct bs_canvas *canvas = panel->canvas;
    double left = within(panel, shade->from_x), width = within(panel, shade->to_x) - left;
    if (width <= 0)
        return;
    bs_canvas_colour(canvas, canvas->theme.frame, 0.22);
    cairo_rectangle(canvas->cairo, left, panel->top, width, panel->height);
    cairo_fill(canvas->cairo);
    if (!shade->label)
        return;
    struct bs_text_style style = {
        .size = LABEL_SIZE, .colour = canvas->theme.faint_text, .most_width = panel->height - 16};
    style.upward = bs_canvas_text_width(canvas, shade->label, style) + 8 > width;
    style.anchor = style.upward ? 0 : 0.5;
    double middle = fmin(fmax(left + width / 2, panel->left + LABEL_SIZE),
                         panel->left + panel->width - LABEL_SIZE);
    bs_canvas_text(canvas, middle, panel->top + panel->height - LABEL_SIZE, shade->label, style);
}

struct label_place {
    double x, y, width, height;
};

static bool is_free(struct label_place place, const struct label_place *taken, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (fabs(place.x - taken[i].x) < (place.width + taken[i].width) / 2 + 3 &&
            fabs(place.y - taken[i].y) < fmax(place.height, taken[i].height))
            return false;
    return true;
}

void bs_panel_markers(const struct bs_panel *panel, const struct bs_marker *markers, size_t count)
{
    const struct bs_canvas *canvas = panel->canvas;
    struct bs_text_style style = {.size = LABEL_SIZE, .colour = canvas->theme.text, .anchor = 0.5};
    struct bs_text_style faint = {
        .size = 0.9 * LABEL_SIZE, .colour = canvas->theme.faint_text, .anchor = 0.5};
    struct label_place *taken = bs_alloc(count, sizeof *taken);
    size_t taken_count = 0;
    for (const struct bs_marker *marker = markers; count--; marker++) {
        double x = bs_panel_x(panel, marker->x),
               y = panel->top + (*marker->detail ? 3.3 : 2.2) * LABEL_SIZE;
        if (!(x >= panel->left && x <= panel->left + panel->width))
            continue;
        bs_canvas_colour(canvas, canvas->theme.text, isnan(marker->y) ? 0.5 : 0.9);
        if (isnan(marker->y)) {
            bs_canvas_rule(canvas, x, y, x, panel->top + panel->height);
        } else {
            if (!marker->bare)
                dot(panel, marker->x, marker->y, DOT_RADIUS);
            y = bs_panel_clamp(bs_panel_y(panel, marker->y));
        }
        double width = fmax(bs_canvas_text_width(canvas, marker->label, style),
                            bs_canvas_text_width(canvas, marker->detail, faint));
        x = fmin(fmax(x, panel->left + width / 2 + 3), panel->left + panel->width - width / 2 - 3);
        struct label_place place = {x, y - 1.1 * LABEL_SIZE, width,
                                    (*marker->detail ? 2.2 : 1.1) * LABEL_SIZE};
        if (is_free(place, taken, taken_count)) {
            bs_canvas_text(canvas, place.x, place.y, marker->label, style);
            bs_canvas_text(canvas, place.x, place.y - 1.1 * LABEL_SIZE, marker->detail, faint);
            taken[taken_count++] = place;
        }
    }
    free(taken);
}
