#include "clients/analyse/plot_view.h"

#include "base/memory.h"
#include "base/number.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

#define MOST_TRANSFORMED ((size_t)1 << 24)
#define LEAST_SPAN_MS 1e-3
#define LEAST_SPAN_HZ 1e-2
#define LOWEST_LOGARITHMIC_HZ 0.01
#define LEVEL_STEP_DB 5

double trace_index(const struct trace *trace, double time_ms)
{
    return (time_ms - trace->start_ms) * trace->rate_hz / 1000;
}

double trace_time_ms(const struct trace *trace, double index)
{
    return trace->start_ms + 1000 * index / trace->rate_hz;
}

struct trace trace_cut(const struct trace *trace, double from_ms, double to_ms)
{
    const double slack = 1e-6; /* keeps a sample that lies on the very limit */
    double count = (double)trace->count;
    double first = fmin(fmax(ceil(trace_index(trace, from_ms) - slack), 0), count);
    double end = fmin(fmax(floor(trace_index(trace, to_ms) + slack) + 1, first), count);
    return (struct trace){trace->samples + (size_t)first, (size_t)(end - first),
                          trace_time_ms(trace, first), trace->rate_hz};
}

static void note(struct view *view, const char *name, double value)
{
    json_object_set_new(view->cli->result, name, bs_json_rounded(value, 3));
}

struct bs_axis view_whole_time(const struct view *view)
{
    struct bs_axis whole = {.least = INFINITY, .most = -INFINITY};
    for (size_t i = 0; i < view->trace_count; i++) {
        const struct trace *trace = &view->traces[i];
        whole.least = fmin(whole.least, trace->start_ms);
        whole.most = fmax(whole.most, trace_time_ms(trace, fmax((double)trace->count - 1, 1)));
    }
    return whole;
}

bool view_time_axis(struct view *view, struct bs_axis usual, struct bs_axis *axis,
                    struct bs_error *error)
{
    struct bs_axis whole = view_whole_time(view);
    double from_ms = cli_number(view->cli, "from-ms", usual.least);
    double to_ms = cli_number(view->cli, "to-ms", usual.most);
    /* A limit that was not given yields to one that was. */
    if (from_ms >= to_ms && !cli_has(view->cli, "to-ms"))
        to_ms = whole.most;
    if (from_ms >= to_ms && !cli_has(view->cli, "from-ms"))
        from_ms = whole.least;
    if (from_ms >= whole.most || to_ms <= whole.least)
        return bs_fail(error, BS_RANGE,
                       "--from-ms and --to-ms select nothing: the sound lasts from %g to %g ms",
                       whole.least, whole.most);
    if (to_ms - from_ms < LEAST_SPAN_MS)
        return bs_fail(error, BS_RANGE, "--from-ms %g is not before --to-ms %g", from_ms, to_ms);
    *axis = (struct bs_axis){.label = "Time (ms)", .least = from_ms, .most = to_ms};
    note(view, "from_ms", from_ms);
    note(view, "to_ms", to_ms);
    return true;
}

bool view_frequency_axis(struct view *view, double usual_low_hz, double usual_high_hz,
                         struct bs_axis *axis, struct bs_error *error)
{
    double top_hz = 0;
    for (size_t i = 0; i < view->trace_count; i++)
        top_hz = fmax(top_hz, view->traces[i].rate_hz / 2.0);
    bool linear = cli_has(view->cli, "linear");
    double low_hz = cli_number(view->cli, "low-hz", 0);
    double high_hz = cli_number(view->cli, "high-hz",
                                low_hz < usual_high_hz ? fmin(usual_high_hz, top_hz) : top_hz);
    if (!linear && !cli_has(view->cli, "low-hz"))
        low_hz = fmin(usual_low_hz, high_hz / 10);
    if (low_hz >= top_hz)
        return bs_fail(error, BS_RANGE, "--low-hz %g is not below half the rate, %g Hz", low_hz,
                       top_hz);
    if (high_hz - low_hz < LEAST_SPAN_HZ)
        return bs_fail(error, BS_RANGE, "--low-hz %g is not below --high-hz %g", low_hz, high_hz);
    *axis = (struct bs_axis){"Frequency (Hz)", low_hz, high_hz,
                             !linear && low_hz >= LOWEST_LOGARITHMIC_HZ, true};
    note(view, "low_hz", low_hz);
    note(view, "high_hz", high_hz);
    return true;
}

struct bs_axis view_level_axis(struct view *view, double peak_db, double usual_range_db)
{
    double range_db = cli_number(view->cli, "range-db", usual_range_db);
    double step_db = range_db >= 4 * LEVEL_STEP_DB ? LEVEL_STEP_DB : range_db / 10;
    /* Curves need a little room above them; colours do not. */
    double top_db = step_db * ceil(peak_db / step_db + (view->figure.map ? -1e-3 : 0.2)) + 0.0;
    if (peak_db <= BS_FLOOR_DB) {
        view->figure.notice = "Silence";
        top_db = 0;
    }
    top_db = cli_number(view->cli, "top-db", top_db);
    note(view, "peak_db", peak_db);
    note(view, "top_db", top_db);
    note(view, "range_db", range_db);
    return (struct bs_axis){.label = cli_is_calibrated(view->cli)
                                         ? "Level (dB re 1 Pa)"
                                         : "Level (dB re 1 Pa, uncalibrated)",
                            .least = top_db - range_db,
                            .most = top_db};
}

struct bs_fft *view_transform(size_t count, size_t size, struct bs_error *error)
{
    if (count <= MOST_TRANSFORMED)
        return bs_fft_new(bs_fft_good_size(size));
    bs_error_set(error, BS_RANGE,
                 "%zu frames are past the limit of %zu; choose a part with --from-ms and --to-ms",
                 count, MOST_TRANSFORMED);
    return NULL;
}

struct bs_fft *view_gate(struct view *view, struct bs_error *error)
{
    struct bs_axis gate;
    if (!view_time_axis(view, view_whole_time(view), &gate, error))
        return NULL;
    size_t longest = 0;
    for (size_t i = 0; i < view->trace_count; i++) {
        view->traces[i] = trace_cut(&view->traces[i], gate.least, gate.most);
        longest = BS_MAX(longest, view->traces[i].count);
    }
    if (cli_has(view->cli, "from-ms") || cli_has(view->cli, "to-ms"))
        VIEW_ADD_SUBJECT(view, ", from %g to %g ms", gate.least, gate.most);
    /* Padding draws peaks between the bins at their true height; long sounds have bins enough. */
    size_t padded = BS_MIN(BS_MAX(4 * longest, (size_t)1 << 16), (size_t)1 << 20);
    return view_transform(longest, BS_MAX(longest, padded), error);
}

void view_start_map(struct view *view, size_t strip_count)
{
    struct bs_map *map = &view->map;
    map->rows = (size_t)view->figure.height_px;
    map->strip_count = strip_count;
    map->strips = bs_alloc(strip_count, sizeof *map->strips);
    map->values = bs_alloc(strip_count * map->rows, sizeof *map->values);
    view->figure.map = map;
}

void view_fill_strip(struct view *view, size_t strip, const float *power, size_t count,
                     double first_y, double step_y)
{
    size_t rows = view->map.rows;
    double from = (view->figure.y.least - first_y) / step_y;
    for (size_t row = 0; row < rows; row++) {
        double to =
            (bs_axis_value(&view->figure.y, (double)(row + 1) / (double)rows) - first_y) / step_y;
        float largest = bs_largest_between(power, count, from, to);
        view->map.values[strip * rows + row] = isnan(largest) ? NAN : (float)bs_power_db(largest);
        from = to;
    }
}

void view_finish_map(struct view *view, double usual_range_db)
{
    double peak_db = BS_FLOOR_DB;
    for (size_t i = 0; i < view->map.strip_count * view->map.rows; i++)
        peak_db = fmax(peak_db, view->map.values[i]);
    view->map.scale = view_level_axis(view, peak_db, usual_range_db);
}

void view_add_footnote(struct view *view, const char *sentence)
{
    size_t used = strlen(view->footnote);
    snprintf(view->footnote + used, sizeof view->footnote - used, "%s%s", used ? "  " : "",
             sentence);
    view->figure.footnote = view->footnote;
}

void view_clear(struct view *view)
{
    for (size_t i = 0; i < BS_MOST_CURVES; i++) {
        free(view->names[i]);
        free(view->levels_db[i]);
        sheet_clear(&view->sheets[i]);
    }
    sheet_clear(&view->plane);
    free(view->map.strips);
    free(view->map.values);
    free(view->traces);
}
