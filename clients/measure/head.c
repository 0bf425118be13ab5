/* borescan head: calibrates an impedance head, or advises which tubes to make for one. */
#include "base/log.h"
#include "base/memory.h"
#include "clients/common/head_source.h"
#include "clients/common/input.h"
#include "clients/common/print.h"
#include "clients/common/remote.h"
#include "clients/common/source.h"
#include "clients/measure/head_bench.h"
#include "clients/measure/prompt.h"

#include <math.h>
#include <string.h>

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "F.head", "write the calibration to this file", .required = false},
    INPUT_AIR_OPTIONS,
    {"radius-mm", CLI_NUMBER, "R", "the tubes' inner radius",
     .least = 1000 * BS_HEAD_LEAST_RADIUS_M, .most = 1000 * BS_HEAD_MOST_RADIUS_M},
    {"name", CLI_TEXT, "NAME", "store it in the daemon, as head:NAME", .required = false},
    {"tubes-mm", CLI_TEXT, "A,B,C,D", "measure the cap and closed tubes of these lengths now",
     .required = false},
    PROMPT_OPTION("the tube's length, or 0 for the cap"),
    {"advise", CLI_INTEGER, "N", "only say which N tubes to make, for --low-hz to --high-hz",
     .least = BS_HEAD_LEAST_LOADS - 1, .most = BS_HEAD_MOST_LOADS - 1},
    {0},
};

#define POOR_CONDITIONING 6.0

static bool advise(struct cli *cli, struct bs_error *error)
{
    struct bs_head_band band = {cli_number(cli, "low-hz", 50), cli_number(cli, "high-hz", 4000)};
    struct bs_air air = bs_air_at(20, 0);
    double radius_mm = cli_number(cli, "radius-mm", 8), lengths_m[BS_HEAD_MOST_LOADS] = {0};
    double top_hz = fmin(bs_plane_wave_limit_hz(&air, radius_mm / 1000), BS_HEAD_MOST_HZ);
    size_t count = (size_t)cli_number(cli, "advise", 0) + 1;
    if (cli->operand_count || cli_has(cli, "output"))
        return bs_fail(error, BS_USAGE, "--advise takes no table of loads, and writes no file");
    if (!(band.low_hz >= BS_HEAD_LEAST_HZ && band.low_hz < band.high_hz && band.high_hz <= top_hz))
        return bs_fail(error, BS_RANGE,
                       "--low-hz and --high-hz: a head of radius %g mm reaches from %g to %.0f Hz",
                       radius_mm, BS_HEAD_LEAST_HZ, top_hz);
    double conditioning = bs_head_advise(band, radius_mm / 1000, lengths_m, 1, count);
    json_t *tubes = json_array();
    cli_say(cli, "For %g to %g Hz, make a cap and closed tubes of radius %g mm and these lengths:",
            band.low_hz, band.high_hz, radius_mm);
    for (size_t i = 1; i < count; i++) {
        json_array_append_new(tubes, bs_json_rounded(1000 * lengths_m[i], 0));
        cli_say(cli, "%6.0f mm", 1000 * lengths_m[i]);
    }
    cli_say(cli, "At the worst frequency, errors are %.1f times those of ideal loads.",
            conditioning);
    if (conditioning > POOR_CONDITIONING)
        bs_warn("these tubes would calibrate poorly; make more tubes, or ask for a narrower band");
    json_object_update_new(cli->result,
                           json_pack("{so sf sf sf so}", "tubes_mm", tubes, "radius_mm", radius_mm,
                                     "low_hz", band.low_hz, "high_hz", band.high_hz, "conditioning",
                                     bs_json_rounded(conditioning, 2)));
    return true;
}

static void print_head(const struct cli *cli)
{
    const json_t *result = cli->result;
    print_table(cli, json_object_get(result, "loads"),
                (const char *const[]){"name", "listed_length_mm", "length_mm", "radius_mm", NULL});
    cli_say(cli, "usable from %g to %g Hz at %g C, with an uncertainty of %.2g %% (median)",
            bs_json_number(result, "usable_low_hz", 0), bs_json_number(result, "usable_high_hz", 0),
            bs_json_number(result, "celsius", 0), bs_json_number(result, "uncertainty_percent", 0));
}

static bool calibrate(struct cli *cli, struct bs_head *head, struct bs_error *error)
{
    struct bs_warnings warnings = {0};
    json_t *details = bs_head_fit_loads(head, &warnings, cli->result, error);
    bool ok = details != NULL;
    if (ok) {
        json_object_update_new(cli->result, bs_head_to_json(head));
        json_object_update_new(cli->result, details);
    } else {
        bs_error_prefix(error, "%s", cli->operands[0]);
    }
    bs_warnings_log(&warnings);
    return ok;
}

static bool from_files(struct cli *cli, struct bs_head *head, struct bs_error *error)
{
    for (size_t i = 0; i < head->load_count; i++)
        if (!head_load_response(cli, head->loads[i].name, head->microphones,
                                &head->loads[i].response, error))
            return false;
    return calibrate(cli, head, error);
}

/* Afterwards, `head` is the stored one if it is to be written. */
static bool with_daemon(struct cli *cli, struct bs_head *head, struct bs_error *error)
{
    const char *name = cli_text(cli, "name", "");
    cli->client = bs_client_new(cli_text(cli, "server", NULL), error);
    if (!cli->client || !bs_head_check_name(name, error) ||
        !(cli->operand_count ? head_bench_store(cli, head, error) : head_bench_lead(cli, error)))
        return false;
    print_warnings(cli->result);
    char *operand = bs_format("head:%s", name);
    bs_head_clear(head);
    bool ok = !cli_has(cli, "output") || head_load(cli, operand, head, error);
    free(operand);
    return ok;
}

static bool check_options(const struct cli *cli, struct bs_error *error)
{
    static const char *const of_bench[] = {"tubes-mm", "radius-mm", "prepare", NULL};
    if (!cli->operand_count)
        return (cli_has(cli, "name") && cli_has(cli, "tubes-mm")) ||
               bs_fail(error, BS_USAGE,
                       "give a table of loads, or --name and --tubes-mm, or --advise");
    for (const struct cli_option *option = remote_take_options; option->name; option++)
        if (strcmp(option->name, "microphones") != 0 &&
            !input_refuse(cli, (const char *const[]){option->name, NULL}, "a table of loads",
                          error))
            return false;
    return input_refuse(cli, of_bench, "a table of loads", error);
}

static bool run(struct cli *cli, struct bs_error *error)
{
    if (cli_has(cli, "advise"))
        return advise(cli, error);
    const char *path = cli_text(cli, "output", NULL),
               *microphones = cli_text(cli, "microphones", NULL);
    struct bs_head head = {.celsius = cli_number(cli, "celsius", 20),
                           .humidity_percent = cli_number(cli, "humidity-percent", 0),
                           .microphones = microphones ? bs_copy_text(microphones) : NULL};
    bool ok = check_options(cli, error) &&
              (!cli->operand_count || bs_head_read_loads(cli->operands[0], &head, error)) &&
              (cli_has(cli, "name") ? with_daemon : from_files)(cli, &head, error) &&
              (!path || bs_head_write(path, &head, error));
    if (ok)
        print_head(cli);
    if (ok && path)
        json_object_set_new(cli->result, "output", bs_json_string(path));
    bs_head_clear(&head);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "head",
    .operands = "[LOADS.csv]",
    .summary = "Calibrates an impedance head with a cap and closed tubes.",
    .most_operands = 1,
    .options = {options, remote_take_options, source_options},
    .run = run,
};
