/* Panels one above another, with their frames, grids and axes. */
#include "plot/panel.h"

#include <math.h>

/* In the canvas's units. */
#define AXIS_HEIGHT 46.0
#define PANEL_GAP 14.0
#define BAR_GAP 18.0
#define BAR_WIDTH 13.0
#define MAJOR_TICK 5.0
#define MINOR_TICK 2.5
#define LABEL_GAP 9.0
#define AXIS_TITLE_ROOM 24.0

struct ticks {
    struct bs_tick items[BS_MOST_TICKS];
    size_t count;
    double widest;
};

static struct bs_text_style tick_style(const struct bs_canvas *canvas, double anchor)
{
    return (struct bs_text_style){.size = 11, .colour = canvas->theme.faint_text, .anchor = anchor};
}

static struct bs_text_style axis_title_style(const struct bs_canvas *canvas, bool upward)
{
    return (struct bs_text_style){
        .size = 12, .colour = canvas->theme.text, .anchor = 0.5, .upward = upward};
}

static void find_ticks(const struct bs_canvas *canvas, const struct bs_axis *axis,
                       double most_labels, struct ticks *ticks)
{
    ticks->count = bs_axis_ticks(axis, most_labels, ticks->items);
    ticks->widest = 0;
    for (size_t i = 0; i < ticks->count; i++)
        ticks->widest = fmax(ticks->widest, bs_canvas_text_width(canvas, ticks->items[i].label,
                                                                 tick_style(canvas, 0)));
}

static void draw_grid(const struct bs_panel *panel, const struct ticks *across,
                      const struct ticks *up)
{
    const struct bs_canvas *canvas = panel->canvas;
    bs_canvas_colour(canvas, canvas->theme.panel, 1);
    cairo_paint(canvas->cairo);
    for (size_t i = 0; i < across->count; i++) {
        bool major = *across->items[i].label;
        double x = bs_panel_x(panel, across->items[i].value);
        bs_canvas_colour(canvas, canvas->theme.grid, major ? 1 : 0.45);
        if (major || panel->x->logarithmic)
            bs_canvas_rule(canvas, x, panel->top, x, panel->top + panel->height);
    }
    bs_canvas_colour(canvas, canvas->theme.grid, 1);
    for (size_t i = 0; i < up->count; i++) {
        double y = bs_panel_y(panel, up->items[i].value);
        if (*up->items[i].label)
            bs_canvas_rule(canvas, panel->left, y, panel->left + panel->width, y);
    }
}

static void draw_frame(const struct bs_panel *panel)
{
    double right = panel->left + panel->width, bottom = panel->top + panel->height;
    bs_canvas_colour(panel->canvas, panel->canvas->theme.frame, 1);
    bs_canvas_rule(panel->canvas, panel->left, panel->top, right, panel->top);
    bs_canvas_rule(panel->canvas, panel->left, bottom, right, bottom);
    bs_canvas_rule(panel->canvas, panel->left, panel->top, panel->left, bottom);
    bs_canvas_rule(panel->canvas, right, panel->top, right, bottom);
}

static void draw_level_axis(const struct bs_panel *panel, const struct ticks *ticks)
{
    const struct bs_canvas *canvas = panel->canvas;
    double y = panel->top + panel->height;
    for (size_t i = 0; i < ticks->count; i++) {
        const struct bs_tick *tick = &ticks->items[i];
        double x = bs_panel_x(panel, tick->value);
        bs_canvas_colour(canvas, canvas->theme.frame, 1);
        bs_canvas_rule(canvas, x, y, x, y + (*tick->label ? MAJOR_TICK : MINOR_TICK));
        if (panel->x->label)
            bs_canvas_text(canvas, x, y + 15, tick->label, tick_style(canvas, 0.5));
    }
    bs_canvas_text(canvas, panel->left + panel->width / 2, y + 36, panel->x->label,
                   axis_title_style(canvas, false));
}

/* `side` is -1 for the left of the panel and 1 for the right. */
static void draw_upright_axis(const struct bs_panel *panel, const struct ticks *ticks, double side)
{
    const struct bs_canvas *canvas = panel->canvas;
    double x = side < 0 ? panel->left : panel->left + panel->width;
    for (size_t i = 0; i < ticks->count; i++) {
        const struct bs_tick *tick = &ticks->items[i];
        double y = bs_panel_y(panel, tick->value);
        bs_canvas_colour(canvas, canvas->theme.frame, 1);
        bs_canvas_rule(canvas, x, y, x + side * (*tick->label ? MAJOR_TICK : MINOR_TICK), y);
        bs_canvas_text(canvas, x + side * LABEL_GAP, y, tick->label, tick_style(canvas, side < 0));
    }
    bs_canvas_text(canvas, x + side * (LABEL_GAP + ticks->widest + 0.7 * AXIS_TITLE_ROOM),
                   panel->top + panel->height / 2, panel->y->label, axis_title_style(canvas, true));
}

static double colour_bar_room(const struct bs_panel *panel, const struct bs_axis *scale)
{
    struct ticks ticks;
    find_ticks(panel->canvas, scale, panel->height / 40, &ticks);
    return BAR_GAP + BAR_WIDTH + LABEL_GAP + ticks.widest + AXIS_TITLE_ROOM;
}

static void draw_colour_bar(struct bs_panel bar, const struct bs_axis *scale)
{
    struct ticks ticks;
    find_ticks(bar.canvas, scale, bar.height / 40, &ticks);
    bar.left = bs_canvas_snap(bar.canvas, bar.left + bar.width + BAR_GAP);
    bar.width = bs_canvas_snap(bar.canvas, BAR_WIDTH);
    bar.y = scale;
    bs_panel_colour_bar(&bar);
    draw_frame(&bar);
    draw_upright_axis(&bar, &ticks, 1);
}

void bs_panel_data(const struct bs_panel *panel, const struct bs_figure *figure)
{
    for (size_t i = 0; i < figure->curve_count; i++)
        bs_panel_curve(panel, &figure->curves[i], i);
    for (size_t i = 0; i < figure->line_count; i++)
        bs_panel_line(panel, &figure->lines[i], figure->curve_count + i);
    bs_panel_markers(panel, figure->markers, figure->marker_count);
}

static void draw_content(const struct bs_panel *panel, const struct bs_figure *figure,
                         const struct ticks *across, const struct ticks *up)
{
    const struct bs_canvas *canvas = panel->canvas;
    cairo_save(canvas->cairo);
    cairo_rectangle(canvas->cairo, panel->left, panel->top, panel->width, panel->height);
    cairo_clip(canvas->cairo);
    if (figure->map)
        bs_panel_map(panel, figure->map);
    else
        draw_grid(panel, across, up);
    for (size_t i = 0; i < figure->shade_count; i++)
        bs_panel_shade(panel, &figure->shades[i]);
    bs_panel_data(panel, figure);
    bs_panel_legend(panel, figure);
    struct bs_text_style notice = {.size = 15, .anchor = 0.5};
    notice.colour = figure->map ? bs_map_colour(1) : canvas->theme.text;
    bs_canvas_text(canvas, panel->left + panel->width / 2, panel->top + panel->height / 3,
                   figure->notice, notice);
    cairo_restore(canvas->cairo);
}

static void draw_panel(const struct bs_panel *panel, const struct bs_figure *figure)
{
    struct ticks across, up;
    find_ticks(panel->canvas, panel->y, panel->height / 36, &up);
    find_ticks(panel->canvas, panel->x, panel->width / 64, &across);
    find_ticks(panel->canvas, panel->x, panel->width / fmax(64, 1.4 * across.widest), &across);
    draw_content(panel, figure, &across, &up);
    draw_frame(panel);
    draw_level_axis(panel, &across);
    draw_upright_axis(panel, &up, -1);
    if (figure->map)
        draw_colour_bar(*panel, &figure->map->scale);
}

static double weight_of(const struct bs_figure *figure)
{
    return figure->weight > 0 ? figure->weight : 1;
}

static double room_below(const struct bs_figure *figure)
{
    return (figure->x.label ? AXIS_HEIGHT : 0) + (figure->below ? PANEL_GAP : 0);
}

double bs_panels_draw(const struct bs_canvas *canvas, const struct bs_figure *figure, double top,
                      double bottom, double margin)
{
    const struct bs_figure *parts[BS_MOST_PANELS];
    size_t count = 0;
    double weights = 0, room = bottom - top;
    for (; figure && count < BS_MOST_PANELS; figure = figure->below) {
        parts[count++] = figure;
        weights += weight_of(figure);
        room -= room_below(figure);
    }
    struct bs_panel panels[BS_MOST_PANELS];
    double left = 0, right = canvas->width - 1.5 * margin;
    for (size_t i = 0; i < count; i++) {
        struct bs_panel *panel = &panels[i];
        double height = room * weight_of(parts[i]) / weights;
        *panel = (struct bs_panel){.canvas = canvas, .x = &parts[i]->x, .y = &parts[i]->y};
        panel->top = bs_canvas_snap(canvas, top);
        panel->height = bs_canvas_snap(canvas, top + height) - panel->top;
        top += height + room_below(parts[i]);
        struct ticks up;
        find_ticks(canvas, panel->y, panel->height / 36, &up);
        left = fmax(left, bs_canvas_snap(canvas, margin + AXIS_TITLE_ROOM + up.widest + LABEL_GAP));
        if (parts[i]->map)
            right =
                fmin(right, canvas->width - margin - colour_bar_room(panel, &parts[i]->map->scale));
    }
    for (size_t i = 0; i < count; i++) {
        panels[i].left = left;
        panels[i].width = bs_canvas_snap(canvas, right) - left;
        draw_panel(&panels[i], parts[i]);
    }
    return left;
}
