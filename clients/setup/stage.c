#include "clients/common/remote.h"

static const struct cli_option options[] = {
    {.name = "position-mm",
     .type = CLI_NUMBER,
     .placeholder = "MM",
     .help = "for set, where the probe is now; for move, where it must go"},
    {0},
};

static bool run(struct cli *cli, struct bs_error *error)
{
    json_t *arguments = json_pack("{so}", "action", json_string_nocheck(cli->operands[0]));
    if (!remote_run_job(cli, "stage", remote_add_options(cli, options, arguments), NULL, error))
        return false;
    cli_say(cli, "the probe is at %g mm", bs_json_number(cli->result, "position_mm", 0));
    return true;
}

const struct cli_verb this_verb = {
    .name = "stage",
    .operands = "home|set|move",
    .summary = "Homes the probe's motor, tells it where the probe is, or moves it.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {options},
    .run = run,
    .needs_daemon = true,
};
