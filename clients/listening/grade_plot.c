#include "clients/listening/grade_show.h"

#include "base/memory.h"
#include "plot/figure.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

enum {
    MOST_SERIES = 8, /* past that many groups, the last colour takes the rest */
    MOST_LABELS = 200,
};

/* Labelled points with their confidence intervals, in a colour for each group. */
struct scatter {
    struct bs_figure figure;
    struct bs_marker markers[MOST_LABELS];
    double *x, *y;
    struct bs_bars *bars;
    size_t room; /* of each series, in those three */
};

static void scatter_start(struct scatter *scatter, size_t points)
{
    *scatter = (struct scatter){.figure.markers = scatter->markers,
                                .x = bs_alloc(MOST_SERIES * points, sizeof *scatter->x),
                                .y = bs_alloc(MOST_SERIES * points, sizeof *scatter->y),
                                .bars = bs_alloc(MOST_SERIES * points, sizeof *scatter->bars),
                                .room = points};
}

static size_t series_of(struct scatter *scatter, const char *group)
{
    struct bs_figure *figure = &scatter->figure;
    size_t series = 0;
    while (series < figure->line_count && strcmp(figure->lines[series].name, group) != 0)
        series++;
    if (series == MOST_SERIES)
        figure->lines[--series].name = "other groups";
    size_t start = series * scatter->room;
    if (series == figure->line_count)
        figure->lines[figure->line_count++] = (struct bs_line){.name = group,
                                                               .x = scatter->x + start,
                                                               .y = scatter->y + start,
                                                               .bars = scatter->bars + start};
    return series;
}

/* Points in one place hide each other, so they share a label. */
static void add_label(struct scatter *scatter, const char *label, double x, double y)
{
    struct bs_marker *marker = scatter->markers, *end = marker + scatter->figure.marker_count;
    while (marker < end && (marker->x != x || marker->y != y))
        marker++;
    if (marker == scatter->markers + MOST_LABELS)
        return;
    scatter->figure.marker_count += marker == end;
    size_t used = strlen(marker->label);
    snprintf(marker->label + used, sizeof marker->label - used, "%s%s", used ? ", " : "", label);
    marker->x = x;
    marker->y = y;
    marker->bare = true;
}

static void scatter_add(struct scatter *scatter, const json_t *row, double x, double y,
                        struct bs_bars bars)
{
    if (isnan(x) || isnan(y))
        return;
    const char *group = bs_json_text(row, "group", "listeners");
    size_t series = series_of(scatter, *group ? group : "pairs");
    size_t at = series * scatter->room + scatter->figure.lines[series].count++;
    scatter->x[at] = x;
    scatter->y[at] = y;
    scatter->bars[at] = bars;
    add_label(scatter, bs_json_text(row, "listener", bs_json_text(row, "pair", group)), x, y);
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
    figure->footnote = footnote;
    figure->light = cli_has(cli, "light");
    figure->legend_low = true;
    figure->y.least = -0.03;
    figure->y.most = 1.045;
    bool ok = lack ? bs_fail(error, BS_BAD_DATA, "%s: nothing to draw: %s", cli->operands[0], lack)
                   : bs_figure_write(figure, path, error);
    free(footnote);
    free(notice);
    free(scatter->bars);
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

static double sum_of(const json_t *row, const char *one, const char *other)
{
    return bs_json_number(row, one, 0) + bs_json_number(row, other, 0);
}

/* The binomial limits depend on the numbers of trials, and only one set of them is drawn. */
static const json_t *commonest_size(const json_t *rows)
{
    json_t *counts = json_object();
    const json_t *commonest = NULL;
    int64_t most = 0;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        char *size = bs_format("%.0f %.0f", sum_of(row, "tp", "fn"), sum_of(row, "fp", "tn"));
        int64_t count = bs_json_integer(counts, size, 0) + 1;
        json_object_set_new(counts, size, json_integer(count));
        commonest = count > most ? row : commonest;
        most = BS_MAX(most, count);
        free(size);
    }
    json_decref(counts);
    return commonest;
}

bool show_roc(const struct cli *cli, const char *path, struct bs_error *error)
{
    const json_t *rows = roc_rows(cli);
    struct scatter scatter;
    scatter_start(&scatter, json_array_size(rows));
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        scatter_add(&scatter, row, 1 - bs_json_number(row, "specificity", NAN),
                    bs_json_number(row, "sensitivity", NAN),
                    (struct bs_bars){.left = 1 - bs_json_number(row, "specificity_high", NAN),
                                     .right = 1 - bs_json_number(row, "specificity_low", NAN),
                                     .low = bs_json_number(row, "sensitivity_low", NAN),
                                     .high = bs_json_number(row, "sensitivity_high", NAN)});
    }
    const json_t *usual = commonest_size(rows);
    double least_hits = bs_json_number(usual, "sensitivity_limit", NAN);
    double most_alarms = 1 - bs_json_number(usual, "specificity_limit", NAN);
    char limits_name[80];
    snprintf(limits_name, sizeof limits_name, "binomial limits for %.0f + %.0f trials",
             sum_of(usual, "tp", "fn"), sum_of(usual, "fp", "tn"));
    struct bs_figure *figure = &scatter.figure;
    const char *lack = figure->line_count
                           ? NULL
                           : "each point needs trials of both kinds, such as same and different";
    const double ends[] = {0, 1};
    const double limit_x[] = {0, 1, 1, most_alarms, most_alarms};
    const double limit_y[] = {least_hits, least_hits, NAN, 0, 1};
    figure->lines[figure->line_count++] =
        (struct bs_line){.name = "guessing", .x = ends, .y = ends, .count = 2, .dashed = true};
    if (!isnan(least_hits + most_alarms))
        figure->lines[figure->line_count++] = (struct bs_line){.name = limits_name,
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
    struct scatter scatter;
    scatter_start(&scatter, json_array_size(rows));
    double widest_cents = 1;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        double cents = bs_json_number(row, "pitch_difference_cents", NAN);
        struct bs_bars bars = {.left = cents, .right = cents};
        bars.low = bs_json_number(row, abx ? "accuracy_low" : "sensitivity_low", NAN);
        bars.high = bs_json_number(row, abx ? "accuracy_high" : "sensitivity_high", NAN);
        scatter_add(&scatter, row, cents,
                    bs_json_number(row, abx ? "accuracy" : "sensitivity", NAN), bars);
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
