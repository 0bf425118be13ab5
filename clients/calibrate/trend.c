#include "base/memory.h"
#include "client/transfer.h"
#include "clients/calibrate/moment.h"
#include "clients/common/print.h"
#include "plot/figure.h"

#include <stdio.h>
#include <string.h>

enum {
    PANELS = 6,
    MOST_LINES = 2,
};

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "FILE", "draw the checks in this file: .png, .svg or .pdf",
     .required = false},
    {"days", CLI_NUMBER, "N", "only the last N days (all)", .least = 1e-6, .most = 1e6},
    {.name = "light", .type = CLI_FLAG, .help = "draw dark on white, for print"},
    {0},
};

/* Each axis reaches the limits, so that a steady rig looks steady. */
static const struct {
    const char *label;
    bool only_rises;
    const char *keys[MOST_LINES], *names[MOST_LINES];
} panels[PANELS] = {
    {"Gain (dB)", false, {"gain_db"}, {NULL}},
    {"Phase (\u00b0)", false, {"phase_deg"}, {NULL}},
    {"Samples", false, {"delay_samples", "skew_samples"}, {"delay", "skew"}},
    {"Rise (dB)", true, {"noise_rise_db", "distortion_rise_db"}, {"noise", "distortion"}},
    {"Clock (ppm)", false, {"drift_ppm"}, {NULL}},
    {"Air (K)", false, {"warming_k"}, {NULL}},
};

struct chart {
    const json_t *checks;
    size_t count;
    const char *time_label;
    double now_s, unit_s, *times, *values[PANELS][MOST_LINES];
    /* Two values for each check: its limit holds from halfway to the one before, to the next. */
    double *edges, *limits[PANELS][MOST_LINES][2];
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
        else if (bs_json_is(check, "kind", "baseline"))
            mark(chart, "baseline", chart->times[i]);
    }
    for (size_t i = 0; i < json_array_size(missed); i++)
        mark(chart, "missed", time_of(chart, json_array_get(missed, i), "raised_at"));
}

static void lay_out_edges(struct chart *chart)
{
    double span = fmax(-chart->times[0], 0.1), *edges = bs_alloc(2 * chart->count, sizeof *edges);
    edges[0] = -1.2 * span; /* leaves room for the legends */
    for (size_t i = 1; i < chart->count; i++)
        edges[2 * i - 1] = edges[2 * i] = (chart->times[i - 1] + chart->times[i]) / 2;
    edges[2 * chart->count - 1] = 0.03 * span;
    chart->edges = edges;
}

/* Dashed, in the colour of their figure. Returns the widest. */
static double add_limits(struct chart *chart, size_t panel, size_t line)
{
    struct bs_figure *figure = &chart->figures[panel];
    double widest = 0;
    for (size_t side = 0; side < (panels[panel].only_rises ? 1U : 2U); side++) {
        double *limits = bs_alloc(2 * chart->count, sizeof *limits);
        chart->limits[panel][line][side] = limits;
        for (size_t i = 0; i < chart->count; i++) {
            double limit =
                bs_json_number(json_object_get(json_array_get(chart->checks, i), "limits"),
                               panels[panel].keys[line], NAN);
            limits[2 * i] = limits[2 * i + 1] = side ? -limit : limit;
            widest = fmax(widest, limit);
        }
        figure->lines[MOST_LINES + 2 * line + side] = (struct bs_line){
            NULL, chart->edges, limits, .count = 2 * chart->count, .dashed = true, .pen = line + 1};
    }
    return widest;
}

static void fill_panel(struct chart *chart, size_t panel)
{
    struct bs_figure *figure = &chart->figures[panel];
    double least = 0, most = 0;
    figure->line_count = (size_t)3 * MOST_LINES; /* each with two limits; some stay empty */
    for (size_t line = 0; line < MOST_LINES && panels[panel].keys[line]; line++) {
        double *values = chart->values[panel][line] = bs_alloc(chart->count, sizeof *values);
        for (size_t i = 0; i < chart->count; i++) {
            values[i] = bs_json_number(json_object_get(json_array_get(chart->checks, i), "figures"),
                                       panels[panel].keys[line], NAN);
            least = fmin(least, 1.2 * values[i]);
            most = fmax(most, 1.4 * values[i]);
        }
        figure->lines[line] = (struct bs_line){panels[panel].names[line], chart->times, values,
                                               .count = chart->count, .dots = true};
        double reach = (panel ? 1.3 : 1.6) * add_limits(chart, panel, line); /* labels go on top */
        least = fmin(least, panels[panel].only_rises ? -reach / 3 : -reach);
        most = fmax(most, reach);
    }
    /* One wild value must not press the others against the frame. */
    double margin = most > least ? 0.1 * (most - least) : 1;
    least = fmin(least, -margin);
    most = fmax(most, margin);
    figure->x = (struct bs_axis){.label = panel + 1 == PANELS ? chart->time_label : NULL,
                                 .least = chart->edges[0],
                                 .most = chart->edges[2 * chart->count - 1]};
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
        return bs_fail(error, BS_NOT_FOUND, "there are no checks to draw; see borescan check-rig");
    double age_s = chart.now_s - moment_s(json_array_get(checks, 0), "created_at");
    bool by_days = age_s > 86400, by_hours = age_s > 7200;
    chart.unit_s = by_days ? 86400 : by_hours ? 3600 : 60;
    chart.time_label = by_days ? "Days from now" : by_hours ? "Hours from now" : "Minutes from now";
    chart.times = bs_alloc(chart.count, sizeof *chart.times);
    for (size_t i = 0; i < chart.count; i++)
        chart.times[i] = time_of(&chart, json_array_get(checks, i), "created_at");
    lay_out_edges(&chart);
    mark_all(&chart, missed);
    char *subtitle =
        bs_format("The worst of all bands and microphones  \u00b7  %.10s to %.10s",
                  bs_json_text(json_array_get(checks, 0), "created_at", ""),
                  bs_json_text(json_array_get(checks, chart.count - 1), "created_at", ""));
    chart.figures[0] = (struct bs_figure){.width_px = 1600,
                                          .height_px = 1400,
                                          .light = cli_has(cli, "light"),
                                          .title = "The rig against its baseline",
                                          .subtitle = subtitle,
                                          .footnote = "Dashed: the limits that held at each check. "
                                                      " This shows stability, not absolute level.",
                                          .markers = chart.markers,
                                          .marker_count = chart.marker_count,
                                          .weight = 1.5};
    for (size_t panel = 0; panel < PANELS; panel++)
        fill_panel(&chart, panel);
    bool ok = bs_figure_write(chart.figures, cli_text(cli, "output", ""), error);
    for (size_t panel = 0; panel < PANELS; panel++)
        for (size_t line = 0; line < MOST_LINES; line++) {
            free(chart.values[panel][line]);
            free(chart.limits[panel][line][0]);
            free(chart.limits[panel][line][1]);
        }
    free(chart.edges);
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
        if (moment_s(row, time_key) < since_s || (kind && !bs_json_is(row, "kind", kind)))
            json_array_remove(rows, i);
    }
    json_object_set_new(cli->result, kind ? kind : what, rows);
    return rows;
}

/* Gives each check the `limits` of its worst figures, which the temperature may have widened. */
static bool fetch_limits(struct cli *cli, json_t *checks, struct bs_error *error)
{
    for (size_t i = 0; i < json_array_size(checks); i++) {
        json_t *check = json_array_get(checks, i);
        json_t *shown = bs_client_call(
            cli->client, "show", json_pack("{sO}", "check", json_object_get(check, "id")), error);
        if (!shown)
            return false;
        json_t *limits = json_object(), *findings = json_object_get(shown, "findings");
        for (size_t j = 0; j < json_array_size(findings); j++) {
            const json_t *finding = json_array_get(findings, j);
            const char *key = bs_json_text(finding, "figure", "");
            if (json_equal(json_object_get(finding, "value"),
                           json_object_get(json_object_get(check, "figures"), key)))
                json_object_set(limits, key, json_object_get(finding, "limit"));
        }
        json_object_set_new(check, "limits", limits);
        json_decref(shown);
    }
    return true;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    static const char *const columns[] = {
        "id",        "created_at",    "kind",          "passed",    "gain_db",
        "phase_deg", "delay_samples", "noise_rise_db", "warming_k", "cause",
        NULL};
    static const char *const missed_columns[] = {"night", "kind", "cause", NULL};
    json_t *checks = fetch(cli, "checks", "created_at", NULL, error);
    json_t *missed = checks ? fetch(cli, "alarms", "raised_at", "missed", error) : NULL;
    if (!missed || !fetch_limits(cli, checks, error) ||
        (cli_has(cli, "output") && !draw(cli, checks, missed, error)))
        return false;
    for (size_t i = 0; !cli->json && i < json_array_size(checks); i++)
        json_object_update(json_array_get(checks, i),
                           json_object_get(json_array_get(checks, i), "figures"));
    print_table(cli, checks, columns);
    print_table(cli, missed, missed_columns);
    if (!json_array_size(checks))
        cli_say(cli, "there are no checks");
    if (cli_has(cli, "output"))
        cli_say(cli, "wrote %s", cli_text(cli, "output", ""));
    json_object_set(cli->result, "output", json_object_get(cli->values, "output"));
    return true;
}

const struct cli_verb this_verb = {
    .name = "trend",
    .summary = "Lists the checks of the rig and the nights that were missed, and draws them.",
    .options = {options},
    .run = run,
    .needs_daemon = true,
};
