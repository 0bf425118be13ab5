#include "base/memory.h"
#include "client/transfer.h"
#include "clients/calibrate/moment.h"
#include "clients/common/print.h"
#include "plot/figure.h"

#include <stdio.h>
#include <string.h>

enum {
    PANELS = 5,
    MOST_LINES = 2,
};

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "FILE", "draw it: .png, .svg or .pdf", .required = false},
    {"days", CLI_NUMBER, "N", "only the last so many (all)", .least = 1e-6, .most = 1e6},
    {.name = "light", .type = CLI_FLAG, .help = "dark on white, for print"},
    {0},
};

/* Each axis shows at least `reach` either way, so that a steady rig looks steady. */
static const struct {
    const char *label;
    double reach;
    const char *keys[MOST_LINES], *names[MOST_LINES];
} panels[PANELS] = {
    {"Gain (dB)", 0.6, {"gain_db"}, {NULL}},
    {"Phase (\u00b0)", 6, {"phase_deg"}, {NULL}},
    {"Samples", 0.6, {"delay_samples", "skew_samples"}, {"delay", "skew"}},
    {"Rise (dB)", 7, {"noise_rise_db", "distortion_rise_db"}, {"noise", "distortion"}},
    {"Air (K)", 3, {"warming_k"}, {NULL}},
};

struct chart {
    const json_t *checks;
    size_t count;
    const char *time_label;
    double now_s, unit_s, *times, *values[PANELS][MOST_LINES];
    struct bs_marker *markers;
    size_t marker_count;
    struct bs_figure figures[PANELS];
};

static double time_of(const struct chart *chart, const json_t *row, const char *key)
{
    return (moment_s(row, key) - chart->now_s) / chart->unit_s;
}

static void mark(struct chart *chart, const char *label, double at)
{
    struct bs_marker *marker = &chart->markers[chart->marker_count++];
    *marker = (struct bs_marker){.x = at, .y = NAN};
    snprintf(marker->label, sizeof marker->label, "%s", label);
}

static void mark_all(struct chart *chart, const json_t *missed)
{
    chart->markers = bs_alloc(chart->count + json_array_size(missed), sizeof *chart->markers);
    for (size_t i = 0; i < chart->count; i++) {
        const json_t *check = json_array_get(chart->checks, i);
        if (!bs_json_flag(check, "passed"))
            mark(chart, "failed", chart->times[i]);
        else if (strcmp(bs_json_text(check, "kind", ""), "baseline") == 0)
            mark(chart, "baseline", chart->times[i]);
    }
    for (size_t i = 0; i < json_array_size(missed); i++)
        mark(chart, "missed", time_of(chart, json_array_get(missed, i), "raised_at"));
}

static void fill_panel(struct chart *chart, size_t panel)
{
    struct bs_figure *figure = &chart->figures[panel];
    double least = -panels[panel].reach, most = panels[panel].reach;
    for (size_t line = 0; line < MOST_LINES && panels[panel].keys[line]; line++) {
        double *values = chart->values[panel][line] = bs_alloc(chart->count, sizeof *values);
        for (size_t i = 0; i < chart->count; i++) {
            values[i] = bs_json_number(json_object_get(json_array_get(chart->checks, i), "figures"),
                                       panels[panel].keys[line], NAN);
            least = fmin(least, 1.2 * values[i]);
            most = fmax(most, 1.4 * values[i]);
        }
        figure->lines[figure->line_count++] = (struct bs_line){
            panels[panel].names[line], chart->times, values, .count = chart->count, .dots = true};
    }
    /* One wild value must not press the others against the frame. */
    double margin = 0.1 * (most - least);
    least = fmin(least, -margin);
    most = fmax(most, margin);
    double span = fmax(-chart->times[0], 1);
    figure->x = (struct bs_axis){.label = panel + 1 == PANELS ? chart->time_label : NULL,
                                 .least = -1.15 * span,
                                 .most = 0.03 * span};
    figure->y = (struct bs_axis){.label = panels[panel].label, .least = least, .most = most};
    figure->below = panel + 1 < PANELS ? figure + 1 : NULL;
    figure->legend_left = true;
}

static bool draw(const struct cli *cli, const json_t *checks, const json_t *missed,
                 struct bs_error *error)
{
    struct chart chart = {
        .checks = checks, .count = json_array_size(checks), .now_s = (double)time(NULL)};
    if (!chart.count)
        return bs_fail(error, BS_NOT_FOUND, "there are no checks to draw; see borescan calibrate");
    bool by_days = chart.now_s - moment_s(json_array_get(checks, 0), "created_at") > 86400;
    chart.unit_s = by_days ? 86400 : 60;
    chart.time_label = by_days ? "Days from now" : "Minutes from now";
    chart.times = bs_alloc(chart.count, sizeof *chart.times);
    for (size_t i = 0; i < chart.count; i++)
        chart.times[i] = time_of(&chart, json_array_get(checks, i), "created_at");
    mark_all(&chart, missed);
    char *subtitle =
        bs_format("The worst of all bands and microphones  \u00b7  %.10s to %.10s",
                  bs_json_text(json_array_get(checks, 0), "created_at", ""),
                  bs_json_text(json_array_get(checks, chart.count - 1), "created_at", ""));
    chart.figures[0] = (struct bs_figure){.width_px = 1600,
                                          .height_px = 1200,
                                          .light = cli_has(cli, "light"),
                                          .title = "The rig against its baseline",
                                          .subtitle = subtitle,
                                          .footnote = "This shows stability, not absolute level.",
                                          .markers = chart.markers,
                                          .marker_count = chart.marker_count,
                                          .weight = 1.5};
    for (size_t panel = 0; panel < PANELS; panel++)
        fill_panel(&chart, panel);
    bool ok = bs_figure_write(chart.figures, cli_text(cli, "output", ""), error);
    for (size_t panel = 0; panel < PANELS; panel++)
        for (size_t line = 0; line < MOST_LINES; line++)
            free(chart.values[panel][line]);
    free(subtitle);
    free(chart.markers);
    free(chart.times);
    return ok;
}

/* Puts the rows that are recent enough, and of that `kind` if there is one, in the result. */
static json_t *fetch(struct cli *cli, const char *what, const char *time_key, const char *kind,
                     struct bs_error *error)
{
    json_t *rows = bs_client_list(cli->client, what, json_object(), error);
    double since_s = (double)time(NULL) - 86400 * cli_number(cli, "days", INFINITY);
    for (size_t i = json_array_size(rows); i--;) {
        const json_t *row = json_array_get(rows, i);
        if (moment_s(row, time_key) < since_s ||
            (kind && strcmp(bs_json_text(row, "kind", ""), kind) != 0))
            json_array_remove(rows, i);
    }
    json_object_set_new(cli->result, kind ? kind : what, rows);
    return rows;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    static const char *const columns[] = {"id",      "created_at", "kind",          "passed",
                                          "gain_db", "phase_deg",  "delay_samples", "warming_k",
                                          "cause",   NULL};
    static const char *const missed_columns[] = {"night", "kind", "cause", NULL};
    json_t *checks = fetch(cli, "checks", "created_at", NULL, error);
    json_t *missed = checks ? fetch(cli, "alarms", "raised_at", "missed", error) : NULL;
    if (!missed || (cli_has(cli, "output") && !draw(cli, checks, missed, error)))
        return false;
    for (size_t i = 0; !cli->json && i < json_array_size(checks); i++)
        json_object_update(json_array_get(checks, i),
                           json_object_get(json_array_get(checks, i), "figures"));
    print_table(cli, checks, columns);
    print_table(cli, missed, missed_columns);
    if (!json_array_size(checks))
        cli_say(cli, "there are no checks");
    json_object_set(cli->result, "output", json_object_get(cli->values, "output"));
    return true;
}

int main(int argc, char **argv)
{
    static const struct cli_verb verb = {
        .name = "trend",
        .operands = "",
        .summary = "Lists the checks of the rig and the nights that were missed, and draws them.",
        .options = {options},
        .run = run,
        .needs_daemon = true,
    };
    return cli_main(&verb, argc, argv);
}
