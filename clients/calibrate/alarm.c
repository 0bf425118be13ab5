#include "base/number.h"
#include "client/transfer.h"
#include "clients/common/print.h"
#include "clients/common/remote.h"

#include <string.h>

static const struct cli_option options[] = {
    {.name = "all", .type = CLI_FLAG, .help = "also list the alarms that were acknowledged"},
    {"notes", CLI_TEXT, "TEXT", "what was found and done, kept with the alarm", .required = false},
    {0},
};

static bool list(struct cli *cli, struct bs_error *error)
{
    static const char *const columns[] = {"id",   "night", "kind", "hook", "acknowledged_by",
                                          "note", "cause", NULL};
    json_t *alarms = bs_client_list(cli->client, "alarms", json_object(), error);
    if (!alarms)
        return false;
    for (size_t i = json_array_size(alarms); !cli_has(cli, "all") && i--;)
        if (bs_json_text(json_array_get(alarms, i), "acknowledged_at", NULL))
            json_array_remove(alarms, i);
    print_table(cli, alarms, columns);
    if (!json_array_size(alarms))
        cli_say(cli, "there is no alarm");
    json_object_set_new(cli->result, "alarms", alarms);
    return true;
}

static bool acknowledge(struct cli *cli, struct bs_error *error)
{
    double id = 0;
    if (cli->operand_count > 1 && !bs_parse_number(cli->operands[1], &id))
        return bs_fail(error, BS_USAGE, "'%s' is not an alarm's id", cli->operands[1]);
    json_t *request = json_pack("{so* sO*}", "alarm", cli->operand_count > 1 ? json_real(id) : NULL,
                                "note", json_object_get(cli->values, "notes"));
    if (!remote_report(cli, "acknowledge", request, error))
        return false;
    size_t count = json_array_size(json_object_get(cli->result, "acknowledged"));
    cli_say(cli, "acknowledged %zu alarm%s", count, count == 1 ? "" : "s");
    return true;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    const char *action = cli->operand_count ? cli->operands[0] : "list";
    if (strcmp(action, "acknowledge") == 0 && !cli_has(cli, "all"))
        return acknowledge(cli, error);
    if (strcmp(action, "list") == 0 && cli->operand_count < 2 && !cli_has(cli, "notes"))
        return list(cli, error);
    return bs_fail(error, BS_USAGE, "give list [--all], or acknowledge [ID] [--notes TEXT]");
}

const struct cli_verb this_verb = {
    .name = "alarm",
    .operands = "[list|acknowledge [ID]]",
    .summary = "Lists the nightly check's alarms, or acknowledges one or all.",
    .most_operands = 2,
    .options = {options},
    .run = run,
    .needs_daemon = true,
};
