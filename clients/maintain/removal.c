#include "clients/maintain/removal.h"

#include "base/memory.h"

#include <stdio.h>

const struct cli_option removal_options[] = {
    {.name = "dry-run", .type = CLI_FLAG, .help = "only say what would be deleted"},
    {.name = "yes", .type = CLI_FLAG, .help = "really delete; this cannot be undone"},
    {0},
};

static void describe(const json_t *counts, char *text, size_t room)
{
    static const char *const kinds[][2] = {{"scans", "scan"},
                                           {"heads", "head calibration"},
                                           {"impedances", "impedance"},
                                           {"takes", "take"},
                                           {"irs", "IR"},
                                           {"recordings", "recording"},
                                           {"pruned", "raw take"}};
    size_t length = 0;
    for (size_t i = 0; i < BS_COUNT(kinds); i++) {
        double count = bs_json_number(counts, kinds[i][0], 0);
        if (count > 0)
            length += (size_t)snprintf(text + length, room - length, "%.0f %s%s, ", count,
                                       kinds[i][1], count > 1 ? "s" : "");
    }
    snprintf(text + length, room - length, length ? "%.1f MB" : "nothing",
             bs_json_number(counts, "bytes", 0) / 1e6);
}

bool removal_run(struct cli *cli, const char *verb, json_t *arguments, struct bs_error *error)
{
    bool confirmed = cli_has(cli, "yes") && !cli_has(cli, "dry-run");
    json_object_set_new(arguments, "confirm", json_boolean(confirmed));
    if (!(confirmed ? remote_run_job(cli, verb, arguments, NULL, error)
                    : remote_report(cli, verb, arguments, error)))
        return false;
    char what[256];
    describe(cli->result, what, sizeof what);
    if (!confirmed && !cli_has(cli, "dry-run"))
        return bs_fail(error, BS_USAGE, "needs --yes to delete permanently: %s", what);
    cli_say(cli, "%s %s", confirmed ? "deleted" : "would delete", what);
    return true;
}
