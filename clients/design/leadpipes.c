#include "base/memory.h"
#include "clients/common/script.h"
#include "proto/json.h"

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "DIR",
     "a folder for the results: new, empty or an earlier study's (leadpipes)", .required = false},
    {"start-mm", CLI_NUMBER, "X", "where a bore file's leadpipe starts, from the mouthpiece",
     .most = 25000},
    {0},
};

static bool run(struct cli *cli, struct bs_error *error)
{
    const char *folder = cli_text(cli, "output", "leadpipes");
    char *start_mm = bs_format("%.9g", cli_number(cli, "start-mm", 0));
    const char *arguments[] = {folder, cli->operand_count ? cli->operands[0] : "trumpet",
                               cli_has(cli, "start-mm") ? start_mm : NULL, NULL};
    json_object_set_new(cli->result, "folder", bs_json_string(folder));
    bool ok = *folder ? script_run(cli, "design/leadpipes.sh", arguments, error)
                      : bs_fail(error, BS_USAGE, "-o: the folder's name is empty");
    free(start_mm);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "leadpipes",
    .operands = "[BORE]",
    .summary = "Reruns a published study of three leadpipes, and writes its sounds.",
    .most_operands = 1,
    .options = {options},
    .run = run,
};
