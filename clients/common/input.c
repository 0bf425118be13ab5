#include "clients/common/input.h"

#include "base/log.h"
#include "base/memory.h"
#include "clients/common/stored_impedance.h"
#include "formats/table/heading.h"

#include <math.h>
#include <string.h>

#define MOST_FREQUENCIES 1e6
#define LEAST_REST_M 1e-4
#define SLACK_M 1e-6

bool input_choose(const struct cli *cli, const char *name, const char *const *words, size_t *choice,
                  struct bs_error *error)
{
    const char *given = cli_text(cli, name, NULL);
    char list[128] = "";
    *choice = 0;
    for (size_t i = 0, used = 0; given && words[i]; i++) {
        if (!strcmp(given, words[i]))
            *choice = i + 1;
        used += (size_t)snprintf(list + used, sizeof list - used, "%s%s",
                                 i == 0         ? ""
                                 : words[i + 1] ? ", "
                                                : " or ",
                                 words[i]);
    }
    return !given || *choice || bs_fail(error, BS_USAGE, "--%s: '%s' is not %s", name, given, list);
}

static bool verb_has_option(const struct cli_verb *verb, const char *name)
{
    for (size_t table = 0; table < BS_COUNT(verb->options) && verb->options[table]; table++)
        for (const struct cli_option *option = verb->options[table]; option->name; option++)
            if (!strcmp(option->name, name))
                return true;
    return false;
}

static bool read_hints(const struct cli *cli, struct bs_file_hints *hints, struct bs_error *error)
{
    /* In the order of their enumerations. */
    static const char *const origins[] = {"mouthpiece", "bell", NULL};
    static const char *const forms[] = {"real-imag", "magnitude-degrees", "magnitude-radians",
                                        NULL};
    static const char *const scales[] = {"pa", "mpa", "normalised", NULL};
    static const double scales_pa_s_m3[] = {0, 1, 1e6, 0};
    size_t origin = 0, form = 0, scale = 0;
    if (!input_choose(cli, "origin", origins, &origin, error) ||
        !input_choose(cli, "columns", forms, &form, error) ||
        !input_choose(cli, "scale", scales, &scale, error))
        return false;
    const char *unit = cli_text(cli, "unit", NULL);
    *hints = (struct bs_file_hints){.unit_m = unit ? bs_length_unit_m(unit) : 0,
                                    .diameter = cli_has(cli, "diameter"),
                                    .origin = (enum bs_origin)origin,
                                    .columns = (enum bs_columns)form,
                                    .scale_pa_s_m3 = scales_pa_s_m3[scale],
                                    .normalised = scale && scales_pa_s_m3[scale] == 0,
                                    .bore_only = !verb_has_option(cli->verb, "columns")};
    return !unit || hints->unit_m > 0 ||
           bs_fail(error, BS_USAGE, "--unit: '%s' is not m, cm, mm or in", unit);
}

static bool read_file(const struct cli *cli, const char *path, bool with_tables,
                      struct bs_instrument *instrument, struct bs_error *error)
{
    struct bs_file_hints hints;
    if (stored_is_impedance(path)) {
        *instrument = (struct bs_instrument){.fingering = BS_NO_FINGERING};
        json_t *shown = stored_load_impedance(cli, path, &instrument->impedance, error);
        stored_read_kind(shown, &instrument->network);
        json_decref(shown);
        return shown != NULL;
    }
    if (!read_hints(cli, &hints, error))
        return false;
    hints.only_file = with_tables && cli->operand_count == 1 && !cli_has(cli, "like");
    hints.holes_path = with_tables ? cli_text(cli, "holes", NULL) : NULL;
    hints.chart_path = with_tables ? cli_text(cli, "chart", NULL) : NULL;
    if (!input_open(path, &hints, instrument, error)) {
        /* A verb that takes no table of holes must not advise one. */
        char *advice = strrchr(error->message, ';');
        if (advice && strstr(advice, "--holes") && !verb_has_option(cli->verb, "holes"))
            *advice = '\0';
        return false;
    }
    bs_warnings_log(&instrument->warnings);
    if (instrument->dropped_rows)
        bs_warn("%s: left out %zu row%s with NaN", path, instrument->dropped_rows,
                instrument->dropped_rows == 1 ? "" : "s");
    if (instrument->guessed_normalised)
        bs_warn("%s: the values look normalised (Z/Zc). If they are in Pa s/m3, add --scale pa",
                path);
    return true;
}

bool input_read_whole(const struct cli *cli, const char *path, struct bs_instrument *instrument,
                      struct bs_error *error)
{
    bool ok = read_file(cli, path, true, instrument, error) &&
              input_settle(cli, &instrument->network, error);
    if (!ok)
        bs_instrument_clear(instrument);
    else if (instrument->bore.count)
        bs_instrument_finger(instrument, BS_NO_FINGERING);
    return ok;
}

bool input_read(const struct cli *cli, const char *path, struct bs_instrument *instrument,
                struct bs_error *error)
{
    bool ok = input_read_whole(cli, path, instrument, error) &&
              input_finger(cli, path, instrument, error);
    if (!ok)
        bs_instrument_clear(instrument);
    return ok;
}

bool input_read_other(const struct cli *cli, const char *path, struct bs_instrument *instrument,
                      struct bs_error *error)
{
    bool ok = read_file(cli, path, false, instrument, error) &&
              (!instrument->network.fingering_count || input_finger(cli, path, instrument, error));
    if (!ok)
        bs_instrument_clear(instrument);
    return ok;
}

bool input_read_duct(const struct cli *cli, const char *path, struct bs_bore *bore,
                     struct bs_error *error)
{
    struct bs_instrument file = {0};
    bool ok = read_file(cli, path, false, &file, error) &&
              (file.bore.count ||
               bs_fail(error, BS_BAD_DATA, "%s holds an impedance, not a bore", path)) &&
              (!file.branches.count ||
               bs_fail(error, BS_BAD_DATA,
                       "%s has side holes, but a bore without holes is needed here", path));
    *bore = ok ? bs_bore_beyond(&file.bore, -INFINITY) : (struct bs_bore){0};
    bs_instrument_clear(&file);
    return ok;
}

bool input_model(const struct cli *cli, struct bs_model *model, struct bs_error *error)
{
    static const char *const loads[] = {
        [BS_UNFLANGED] = "unflanged", [BS_FLANGED] = "flanged",   [BS_OPEN] = "open",
        [BS_CLOSED] = "closed",       [BS_ANECHOIC] = "anechoic", NULL};
    static const char *const shapes[] = {"curved", "plane", "spherical", NULL};
    size_t load = 0, shape = 0;
    if (!input_choose(cli, "radiation", loads, &load, error) ||
        !input_choose(cli, "waves", shapes, &shape, error))
        return false;
    *model = (struct bs_model){
        .air = bs_air_at(cli_number(cli, "celsius", 20), cli_number(cli, "humidity-percent", 0)),
        .load = load ? (enum bs_load)(load - 1) : BS_UNFLANGED,
        .curved = shape <= 1,
        .spherical = shape == 3};
    return true;
}

char *input_describe_model(const struct cli *cli)
{
    return bs_format("air at %g C and %g %% humidity, %s waves, %s end",
                     cli_number(cli, "celsius", 20), cli_number(cli, "humidity-percent", 0),
                     cli_text(cli, "waves", "curved"), cli_text(cli, "radiation", "unflanged"));
}

bool input_cut(const char *path, const struct bs_instrument *instrument, const char *option,
               double depth_m, struct bs_bore *outer, struct bs_error *error)
{
    const struct bs_bore *bore = &instrument->bore;
    double least_m = instrument->rim_x_m - bore->points[bore->count - 1].x_m + LEAST_REST_M;
    double most_m = instrument->rim_x_m - bore->points[0].x_m;
    if (depth_m < least_m - SLACK_M || depth_m > most_m + SLACK_M)
        return bs_fail(error, BS_RANGE, "--%s: %g is outside the %g to %g mm of %s", option,
                       1000 * depth_m, 1000 * least_m, 1000 * most_m, path);
    *outer = bs_bore_beyond(bore, depth_m < most_m ? instrument->rim_x_m - depth_m : -INFINITY);
    return true;
}

bool input_band(const struct cli *cli, struct bs_impedance *impedance, struct bs_error *error)
{
    double step_hz = cli_number(cli, "step-hz", 1), low_hz = cli_number(cli, "low-hz", 20);
    double high_hz = cli_number(cli, "high-hz", 5000);
    if (low_hz < BS_MODEL_LEAST_HZ || high_hz > BS_MODEL_MOST_HZ)
        return bs_fail(error, BS_RANGE,
                       "--low-hz and --high-hz: the model reaches from %g to %g Hz",
                       BS_MODEL_LEAST_HZ, BS_MODEL_MOST_HZ);
    if (low_hz > high_hz)
        return bs_fail(error, BS_RANGE, "--low-hz %g is above --high-hz %g", low_hz, high_hz);
    double count = floor((high_hz - low_hz) / step_hz + 1e-6) + 1;
    if (count > MOST_FREQUENCIES)
        return bs_fail(error, BS_RANGE, "--step-hz: %.0f frequencies are past the limit of %.0f",
                       count, MOST_FREQUENCIES);
    *impedance = bs_impedance_make((size_t)count);
    for (size_t i = 0; i < impedance->count; i++)
        impedance->frequencies_hz[i] = low_hz + (double)i * step_hz;
    return true;
}

bool input_simulate(const struct cli *cli, const struct bs_bore *bore,
                    const struct bs_branches *branches, struct bs_impedance *impedance,
                    struct bs_error *error)
{
    struct bs_model model;
    if (!input_model(cli, &model, error) || !input_band(cli, impedance, error))
        return false;
    model.branches = branches;
    bs_model_impedance(&model, bore, impedance);
    return true;
}

bool input_trim(const struct cli *cli, const char *path, struct bs_impedance *impedance,
                struct bs_error *error)
{
    double low_hz = cli_number(cli, "low-hz", 0), high_hz = cli_number(cli, "high-hz", INFINITY);
    double first_hz = impedance->frequencies_hz[0],
           last_hz = impedance->frequencies_hz[impedance->count - 1];
    size_t kept = 0;
    for (size_t i = 0; i < impedance->count; i++) {
        if (impedance->frequencies_hz[i] >= low_hz && impedance->frequencies_hz[i] <= high_hz) {
            impedance->frequencies_hz[kept] = impedance->frequencies_hz[i];
            if (impedance->uncertainties)
                impedance->uncertainties[kept] = impedance->uncertainties[i];
            impedance->values[kept++] = impedance->values[i];
        }
    }
    impedance->count = kept;
    return kept || bs_fail(error, BS_RANGE,
                           "--low-hz and --high-hz select nothing: %s runs from %g to %g Hz", path,
                           first_hz, last_hz);
}

bool input_refuse(const struct cli *cli, const char *const *names, const char *subject,
                  struct bs_error *error)
{
    for (; *names; names++)
        if (cli_has(cli, *names))
            return bs_fail(error, BS_USAGE, "--%s does not apply to %s", cli_spelling(cli, *names),
                           subject);
    return true;
}
