#include "base/memory.h"
#include "clients/common/print.h"
#include "clients/common/remote.h"
#include "formats/scan/calibration.h"

#include <math.h>
#include <string.h>

static const struct cli_option options[] = {
    {"calibrator-db", CLI_NUMBER, "DB", "for level: the calibrator's level, such as 94 or 114",
     .required = false},
    {"calibrator-hz", CLI_NUMBER, "F", "for level: the calibrator's frequency (1000)",
     .required = false},
    {"seconds", CLI_NUMBER, "S", "for level: how long to listen (3)", .required = false},
    {"full-scale-dbu", CLI_NUMBER, "DBU", "for response: the input level that reaches full scale",
     .required = false},
    {"to", CLI_TEXT, "NAME", "for match: the other microphone of the pair", .required = false},
    {"take", CLI_INTEGER, "ID", "for match: a stored take of both microphones (a new take)",
     .required = false},
    {"swapped", CLI_INTEGER, "ID", "for match: a take in which the two have changed places",
     .required = false},
    {0},
};

static bool change(struct cli *cli, int64_t take, struct bs_error *error)
{
    json_t *request =
        json_pack("{ss so so*}", "action", cli->operands[0], "name",
                  bs_json_string(cli->operands[1]), "take", take ? json_integer(take) : NULL);
    if (!remote_run_job(cli, "microphone", remote_add_options(cli, options, request), NULL, error))
        return false;
    print_warnings(cli->result);
    return true;
}

static bool list(struct cli *cli, struct bs_error *error)
{
    static const char *const columns[] = {"microphone",  "calibrated", "pa_per_full_scale",
                                          "levelled_at", "response",   "matched_to",
                                          "skew_us",     NULL};
    json_t *status = remote_call(cli, "status", NULL, error);
    const json_t *calibration = json_object_get(status, "calibration");
    json_object_set(cli->result, "calibration", json_object_get(calibration, "id"));
    json_object_set(cli->result, "microphones", json_object_get(calibration, "microphones"));
    print_table(cli, json_object_get(calibration, "microphones"), columns);
    json_decref(status);
    return status != NULL;
}

/* Better learnt now than after the scan. */
static bool name_the_rest(const struct cli *cli, struct bs_error *error)
{
    json_t *status = remote_call(cli, "status", NULL, error);
    const json_t *microphones =
        json_object_get(json_object_get(status, "calibration"), "microphones");
    for (size_t i = 0; i < json_array_size(microphones); i++)
        if (!bs_json_flag(json_array_get(microphones, i), "calibrated"))
            cli_say(cli,
                    "%s has no level yet; a scan that uses it, even for the reference point, is "
                    "not in pascals",
                    bs_json_text(json_array_get(microphones, i), "microphone", ""));
    json_decref(status);
    return status != NULL;
}

static void say_level(const struct cli *cli)
{
    double pa_per_full_scale = bs_json_number(cli->result, "pa_per_full_scale", 0);
    if (pa_per_full_scale > 0)
        cli_say(cli, "%s: full scale is %.4g Pa, the peak of a sine of %.1f dB SPL",
                cli->operands[1], pa_per_full_scale,
                20 * log10(pa_per_full_scale / M_SQRT2 / 20e-6));
}

static bool level(struct cli *cli, struct bs_error *error)
{
    if (!change(cli, 0, error))
        return false;
    const json_t *tone = json_object_get(cli->result, "calibrator");
    cli_say(cli, "heard %g Hz at %.2f dBFS RMS, steady to %.2f dB",
            bs_json_number(tone, "frequency_hz", 0), bs_json_number(tone, "rms_db", 0),
            bs_json_number(tone, "spread_db", 0));
    say_level(cli);
    if (json_is_number(json_object_get(cli->result, "change_db")))
        cli_say(cli, "its gain is %+.2f dB from the last time",
                bs_json_number(cli->result, "change_db", 0));
    return name_the_rest(cli, error);
}

static void say_range(const struct cli *cli, const json_t *values)
{
    struct bs_gain_curve curve = bs_calibration_curve(values);
    cli_say(cli,
            "%s: %zu rows from %g to %g Hz, %s phase; outside that band, the nearest row is used",
            cli->operands[1], curve.count, curve.points[0].frequency_hz,
            curve.points[curve.count - 1].frequency_hz,
            json_object_get(values, "phase_deg") ? "with" : "without");
    free(curve.points);
}

static bool response(struct cli *cli, struct bs_error *error)
{
    const char *path = cli->operands[2], *slash = strrchr(path, '/');
    json_t *curve = bs_calibration_read_response(path, error);
    json_object_set_new(curve, "name", bs_json_string(slash ? slash + 1 : path));
    bool ok = curve && remote_attach(cli, curve, error) && change(cli, 0, error);
    const json_t *notes = json_object_get(curve, "notes");
    if (ok)
        say_range(cli, curve);
    for (size_t i = 0; ok && i < json_array_size(notes); i++)
        cli_say(cli, "kept as a note: %s", json_string_value(json_array_get(notes, i)));
    if (ok)
        say_level(cli);
    json_decref(curve);
    return ok;
}

static bool measure_pair(struct cli *cli, int64_t *take, struct bs_error *error)
{
    char *both = bs_format("%s,%s", cli_text(cli, "to", ""), cli->operands[1]);
    bool ok = remote_run_job(
        cli, "measure", json_pack("{so sb}", "microphones", bs_json_string(both), "trial", true),
        NULL, error);
    free(both);
    *take = bs_json_integer(cli->result, "take", 0);
    json_object_clear(cli->result);
    return ok;
}

static bool match(struct cli *cli, struct bs_error *error)
{
    static const char *const columns[] = {"frequency_hz", "gain_db", "phase_deg", NULL};
    int64_t take = 0;
    if (!cli_has(cli, "to"))
        return bs_fail(error, BS_USAGE, "--to: name the microphone to match to");
    if ((!cli_has(cli, "take") && !measure_pair(cli, &take, error)) || !change(cli, take, error))
        return false;
    const json_t *curve = json_object_get(cli->result, "match");
    json_t *rows = json_array();
    struct bs_gain_curve gains = bs_calibration_curve(curve);
    for (size_t i = 0; i < gains.count; i += 6)
        json_array_append_new(
            rows, json_pack("{sf sf sf}", columns[0], gains.points[i].frequency_hz, columns[1],
                            gains.points[i].gain_db, columns[2], gains.points[i].phase_deg));
    free(gains.points);
    print_table(cli, rows, columns);
    json_decref(rows);
    say_range(cli, curve);
    cli_say(cli, "it is also %g samples (%g us) later than %s",
            bs_json_number(curve, "skew_samples", 0), bs_json_number(curve, "skew_us", 0),
            cli_text(cli, "to", ""));
    return true;
}

static bool forget(struct cli *cli, struct bs_error *error)
{
    if (!change(cli, 0, error))
        return false;
    cli_say(cli, "%s is uncalibrated; earlier takes keep their calibration", cli->operands[1]);
    return true;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    static const struct {
        const char *name;
        size_t operand_count;
        bool (*run)(struct cli *cli, struct bs_error *error);
    } actions[] = {{"list", 1, list},
                   {"level", 2, level},
                   {"response", 3, response},
                   {"match", 2, match},
                   {"forget", 2, forget}};
    for (size_t i = 0; cli->operand_count && i < BS_COUNT(actions); i++)
        if (!strcmp(cli->operands[0], actions[i].name) &&
            cli->operand_count == actions[i].operand_count)
            return actions[i].run(cli, error);
    return cli->operand_count ? bs_fail(error, BS_USAGE, "give %s", cli->verb->operands)
                              : list(cli, error);
}

const struct cli_verb this_verb = {
    .name = "microphone",
    .operands = "[list|level NAME|response NAME FILE|match NAME|forget NAME]",
    .summary = "Calibrates a microphone with a calibrator, its maker's file or another microphone.",
    .most_operands = 3,
    .options = {options},
    .run = run,
    .needs_daemon = true,
};
