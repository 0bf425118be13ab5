#include "plot/figure.h"

#include "plot/panel.h"

/* In the canvas's units. */
#define MARGIN 22.0
#define HEADING_HEIGHT 76.0
#define FOOT_HEIGHT 30.0

/* Widens the axis by shares of its length, and gives one with no length some. */
static void pad(struct bs_axis *axis, double before, double after)
{
    if (!(axis->least <= axis->most))
        axis->least = axis->most = 1;
    if (axis->most - axis->least <= 1e-9 * fabs(axis->most)) {
        double half = axis->most == 0 ? 1 : 0.1 * fabs(axis->most);
        axis->least -= half;
        axis->most += half;
    }
    double least = bs_axis_value(axis, -before), most = bs_axis_value(axis, 1 + after);
    axis->least = least;
    axis->most = most;
}

static void include(struct bs_axis *axis, double value)
{
    if (!isfinite(value) || (axis->logarithmic && value <= 0))
        return;
    axis->least = fmin(axis->least, value);
    axis->most = fmax(axis->most, value);
}

void bs_figure_fit(struct bs_figure *figure)
{
    figure->x.least = figure->y.least = INFINITY;
    figure->x.most = figure->y.most = -INFINITY;
    for (size_t i = 0; i < figure->line_count; i++) {
        for (size_t j = 0; j < figure->lines[i].count; j++) {
            include(&figure->x, figure->lines[i].x[j]);
            include(&figure->y, figure->lines[i].y[j]);
        }
    }
    pad(&figure->x, 0, 0);
    pad(&figure->y, 0.05, figure->marker_count ? 0.14 : 0.05);
}

static void draw_captions(const struct bs_canvas *canvas, double left,
                          const struct bs_figure *figure)
{
    double room = canvas->width - MARGIN - left, foot = canvas->height - 16;
    struct bs_text_style style = {
        .size = 18, .colour = canvas->theme.text, .most_width = room, .bold = true};
    bs_canvas_text(canvas, left, 30, figure->title, style);
    style = (struct bs_text_style){
        .size = 11.5, .colour = canvas->theme.faint_text, .most_width = room};
    bs_canvas_text(canvas, left, 54, figure->subtitle, style);
    style.size = 9.5;
    style.most_width = room - 70;
    bs_canvas_text(canvas, left, foot, figure->footnote, style);
    style.anchor = 1;
    bs_canvas_text(canvas, canvas->width - MARGIN, foot, PACKAGE_NAME, style);
}

bool bs_figure_write(const struct bs_figure *figure, const char *path, struct bs_error *error)
{
    struct bs_canvas canvas;
    if (!bs_canvas_open(&canvas, path, figure->width_px, figure->height_px, figure->light, error))
        return false;
    double left =
        bs_panels_draw(&canvas, figure, HEADING_HEIGHT, canvas.height - FOOT_HEIGHT, MARGIN);
    draw_captions(&canvas, left, figure);
    return bs_canvas_commit(&canvas, path, error);
}
