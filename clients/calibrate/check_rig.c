#include "base/log.h"
#include "clients/common/print.h"
#include "clients/common/remote.h"

static const struct cli_option options[] = {
    {.name = "baseline",
     .type = CLI_FLAG,
     .help = "approve the rig as it is now, with the settings below"},
    {"microphones", CLI_TEXT, "A,B", "the microphones to check (all)", .required = false},
    {"head", CLI_TEXT, "NAME", "check this impedance head, with its cap on", .required = false},
    {"level-db", CLI_NUMBER, "DB", "the sweep's peak in dBFS (as for measure)", .required = false},
    {"seconds", CLI_NUMBER, "S", "the sweep's length", .required = false},
    {"low-hz", CLI_NUMBER, "F", "the sweep's lowest frequency", .required = false},
    {"high-hz", CLI_NUMBER, "F", "the sweep's highest frequency", .required = false},
    {"taps", CLI_INTEGER, "N", "the impulse response's length", .required = false},
    {0},
};

static bool run(struct cli *cli, struct bs_error *error)
{
    static const char *const columns[] = {"microphone",   "figure", "value", "limit",
                                          "frequency_hz", "passed", NULL};
    json_object_set_new(cli->result, "passed", json_false());
    if (!remote_run_job(cli, "calibrate", remote_add_options(cli, options, json_object()), NULL,
                        error))
        return false;
    cli->out_of_tolerance = !bs_json_flag(cli->result, "passed");
    print_table(cli, json_object_get(cli->result, "findings"), columns);
    const json_t *microphones = json_object_get(cli->result, "microphones");
    for (size_t i = 0; i < json_array_size(microphones); i++) {
        const json_t *microphone = json_array_get(microphones, i);
        cli_say(cli, "%s peaks %g ms after time zero, over noise of %g dBFS",
                bs_json_text(microphone, "microphone", ""),
                bs_json_number(microphone, "peak_ms", 0),
                bs_json_number(microphone, "noise_db", 0));
    }
    if (json_object_get(cli->result, "latency_samples"))
        cli_say(cli, "the loopback's latency is %g samples",
                bs_json_number(cli->result, "latency_samples", 0));
    print_warnings(cli->result);
    const json_t *faults = json_object_get(cli->result, "faults");
    for (size_t i = 0; i < json_array_size(faults); i++)
        bs_log("%s", json_string_value(json_array_get(faults, i)));

    if (cli_has(cli, "baseline"))
        cli_say(cli, cli->out_of_tolerance
                         ? "NOT APPROVED: the baseline is unchanged"
                         : "approved: repeated takes agree, and they are now the baseline");
    else
        cli_say(cli, cli->out_of_tolerance
                         ? "FAILED"
                         : "passed: the rig is as it was at the baseline; only a calibrator "
                           "shows its absolute level");
    return true;
}

const struct cli_verb this_verb = {
    .name = "check-rig",
    .summary = "Checks the rig against its baseline, or approves it as the baseline.",
    .options = {options},
    .run = run,
    .needs_daemon = true,
};
