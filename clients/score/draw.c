#include "clients/score/show.h"

#include "base/memory.h"
#include "plot/figure.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

enum {
    MOST_SERIES = 8,   /* past that many groups, the last colour takes the rest */
    CROSS_VALUES = 6,  /* two bars, each with a break after it */
    MOST_CROSSES = 30, /* more would hide the points */
};

struct point {
    double x, y, left, right, low, high;
};

/* Labelled points with their confidence intervals, in a colour for each group. */
struct scatter {
    struct bs_figure figure;
    struct bs_marker *markers;
    double *x, *y;
    size_t room; /* of each series, in x and y */
    bool crosses;
};

static struct scatter scatter_make(size_t points)
{
    struct scatter scatter = {.room = points * CROSS_VALUES, .crosses = points <= MOST_CROSSES};
    scatter.figure.markers = scatter.markers = bs_alloc(points, sizeof *scatter.markers);
    scatter.x = bs_alloc(MOST_SERIES * scatter.room, sizeof *scatter.x);
    scatter.y = bs_alloc(MOST_SERIES * scatter.room, sizeof *scatter.y);
    return scatter;
}

static size_t series_of(struct scatter *scatter, const char *group)
{
    struct bs_figure *figure = &scatter->figure;
    size_t series = 0;
    while (series < figure->line_count && strcmp(figure->lines[series].name, group) != 0)
        series++;
    if (series == MOST_SERIES)
        figure->lines[--series].name = "other groups";
    if (series == figure->line_count)
        figure->lines[figure->line_count++] =
            (struct bs_line){.name = group,
                             .x = scatter->x + series * scatter->room,
                             .y = scatter->y + series * scatter->room,
                             .dots = !scatter->crosses};
    return series;
}

static void scatter_add(struct scatter *scatter, const json_t *row, struct point point)
{
    if (isnan(point.x) || isnan(point.y))
        return;
    const char *group = bs_json_text(row, "group", "listeners");
    size_t series = series_of(scatter, *group ? group : "pairs");
    struct bs_line *line = &scatter->figure.lines[series];
    const double x[CROSS_VALUES] = {point.x, point.x, point.x, point.left, point.right, point.x};
    const double y[CROSS_VALUES] = {point.low, point.high, NAN, point.y, point.y, NAN};
    size_t count = scatter->crosses ? CROSS_VALUES : 1, at = series * scatter->room + line->count;
    memcpy(scatter->x + at, x, count * sizeof *x);
    memcpy(scatter->y + at, scatter->crosses ? y : &point.y, count * sizeof *y);
    line->count += count;
    if (!scatter->crosses)
        return;
    struct bs_marker *marker = &scatter->markers[scatter->figure.marker_count++];
    *marker = (struct bs_marker){.x = point.x, .y = point.y};
    snprintf(marker->label, sizeof marker->label, "%s",
             bs_json_text(row, "listener", bs_json_text(row, "pair", group)));
}

/* Frees the scatter too. */
static bool scatter_write(struct scatter *scatter, const struct cli *cli, const char *path,
                          const char *lack, struct bs_error *error)
{
    struct bs_figure *figure = &scatter->figure;
    char *notice = show_scripted_notice(cli);
    char *footnote = bs_format("Bars: exact %g %% confidence intervals",
                               100 * (1 - bs_json_number(cli->result, "alpha", 0)));
    figure->title = cli_text(cli, "title", figure->title);
    figure->subtitle = notice ? notice : cli->operands[0];
    figure->footnote = scatter->crosses ? footnote : NULL;
    figure->light = cli_has(cli, "light");
    figure->legend_low = true;
    figure->y.least = -0.03;
    figure->y.most = 1.07;
    bool ok = lack ? bs_fail(error, BS_BAD_DATA, "%s: nothing to draw: %s", cli->operands[0], lack)
                   : bs_figure_write(figure, path, error);
    free(footnote);
    free(notice);
    free(scatter->markers);
    free(scatter->x);
    free(scatter->y);
    return ok;
}

static const json_t *roc_rows(const struct cli *cli)
{
    const char *key = json_array_size(json_object_get(cli->result, "pairs"))    ? "pairs"
                      : json_array_size(json_object_get(cli->result, "groups")) ? "groups"
                                                                                : "listeners";
    return json_object_get(cli->result, cli_text(cli, "points", key));
}

bool show_roc(const struct cli *cli, const char *path, struct bs_error *error)
{
    const json_t *rows = roc_rows(cli);
    struct scatter scatter = scatter_make(json_array_size(rows));
    double least_hits = NAN, most_alarms = NAN;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        scatter_add(&scatter, row,
                    (struct point){.x = 1 - bs_json_number(row, "specificity", NAN),
                                   .y = bs_json_number(row, "sensitivity", NAN),
                                   .left = 1 - bs_json_number(row, "specificity_high", NAN),
                                   .right = 1 - bs_json_number(row, "specificity_low", NAN),
                                   .low = bs_json_number(row, "sensitivity_low", NAN),
                                   .high = bs_json_number(row, "sensitivity_high", NAN)});
        least_hits = fmax(least_hits, bs_json_number(row, "sensitivity_limit", NAN));
        most_alarms = fmin(most_alarms, 1 - bs_json_number(row, "specificity_limit", NAN));
    }
    struct bs_figure *figure = &scatter.figure;
    const char *lack = figure->line_count ? NULL : "no point has trials of both truths";
    const double ends[] = {0, 1};
    const double limit_x[] = {0, 1, 1, most_alarms, most_alarms};
    const double limit_y[] = {least_hits, least_hits, NAN, 0, 1};
    figure->lines[figure->line_count++] =
        (struct bs_line){.name = "guessing", .x = ends, .y = ends, .count = 2, .dashed = true};
    if (!isnan(least_hits + most_alarms))
        figure->lines[figure->line_count++] =
            (struct bs_line){.name = "binomial limits (the strictest)",
                             .x = limit_x,
                             .y = limit_y,
                             .count = BS_COUNT(limit_x),
                             .dashed = true};
    figure->title = "Receiver operating characteristic";
    figure->x = (struct bs_axis){.label = "1 - specificity", .least = -0.05, .most = 1.05};
    figure->y.label = "Sensitivity";
    figure->width_px = figure->height_px = 1200;
    return scatter_write(&scatter, cli, path, lack, error);
}

bool show_pitch(const struct cli *cli, const char *path, struct bs_error *error)
{
    const json_t *rows = json_object_get(cli->result, "pairs");
    bool abx = bs_json_is(cli->result, "design", "abx");
    struct scatter scatter = scatter_make(json_array_size(rows));
    double widest_cents = 1;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        double cents = bs_json_number(row, "pitch_difference_cents", NAN);
        struct point point = {.x = cents, .left = cents, .right = cents};
        point.y = bs_json_number(row, abx ? "accuracy" : "sensitivity", NAN);
        point.low = bs_json_number(row, abx ? "accuracy_low" : "sensitivity_low", NAN);
        point.high = bs_json_number(row, abx ? "accuracy_high" : "sensitivity_high", NAN);
        scatter_add(&scatter, row, point);
        widest_cents = fmax(widest_cents, cents);
    }
    struct bs_figure *figure = &scatter.figure;
    figure->title = "Discrimination against pitch difference";
    figure->x = (struct bs_axis){.label = "Pitch difference (cents)",
                                 .least = -0.04 * widest_cents,
                                 .most = 1.06 * widest_cents};
    figure->y.label = abx ? "Share of right answers" : "Sensitivity";
    figure->width_px = 1600;
    figure->height_px = 900;
    return scatter_write(&scatter, cli, path,
                         figure->line_count ? NULL : "no pair has a pitch_difference_cents", error);
}
