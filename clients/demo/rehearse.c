#include "clients/common/script.h"
#include "proto/json.h"

#include <string.h>

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "DIR", "the lab's folder: new, empty or an earlier one (rehearsal)",
     .required = false},
    {"with-head", CLI_FLAG, NULL, "add an impedance head, and a real lab's flaws",
     .required = false},
    {"tcp", CLI_TEXT, "ADDRESS:PORT", "the daemon also listens at this address", .required = false},
    {"tls", CLI_TEXT, "ADDRESS:PORT", "the daemon also listens at this address, with encryption",
     .required = false},
    {"jack-server", CLI_TEXT, "NAME", "the JACK server that it starts (borescan-rehearsal)",
     .required = false},
    {0},
};

/* sed puts it into the configuration. */
static bool check_address(const struct cli *cli, const char *option, struct bs_error *error)
{
    const char *address = cli_text(cli, option, "");
    return !strpbrk(address, "\"\\/&|\n") ||
           bs_fail(error, BS_USAGE, "--%s: '%s' is not like 127.0.0.1:5025", option, address);
}

static bool run(struct cli *cli, struct bs_error *error)
{
    if (!check_address(cli, "tcp", error) || !check_address(cli, "tls", error))
        return false;
    const char *folder = cli_text(cli, "output", "rehearsal");
    const char *arguments[] = {folder,
                               cli_text(cli, "jack-server", "borescan-rehearsal"),
                               cli_text(cli, "tcp", ""),
                               cli_text(cli, "tls", ""),
                               cli_has(cli, "with-head") ? "head" : NULL,
                               NULL};
    json_object_set_new(cli->result, "folder", bs_json_string(folder));
    return script_run(cli, "demo/rehearsal", arguments, error);
}

const struct cli_verb this_verb = {
    .name = "rehearse",
    .summary = "Starts a simulated lab and a shell in it. It needs no sound card.",
    .options = {options},
    .run = run,
};
