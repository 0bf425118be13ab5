#include "clients/common/item.h"
#include "clients/common/remote.h"

static const struct cli_option options[] = {
    {.name = "to-mm",
     .type = CLI_NUMBER,
     .placeholder = "MM",
     .help = "where the probe really was"},
    {.name = "replace",
     .type = CLI_FLAG,
     .help = "replace the point that is already at that position"},
    {0},
};

static bool run(struct cli *cli, struct bs_error *error)
{
    struct item item;
    if (!item_parse(cli->operands[0], &item, error))
        return false;
    bool moves = item.kind == ITEM_POINT && !item.is_reference;
    if (!moves && item.kind != ITEM_SCAN)
        return bs_fail(error, BS_USAGE, "%s: give scan:NAME or scan:NAME@MM", item.operand);
    if (moves != cli_has(cli, "to-mm"))
        return bs_fail(error, BS_USAGE, "to move a point, give both scan:NAME@MM and --to-mm");
    json_t *details = remote_add_options(cli, remote_scan_options, json_object());
    if (moves == (json_object_size(details) > 0)) {
        json_decref(details);
        return bs_fail(error, BS_USAGE,
                       "give either a point and --to-mm, or a scan and the details to change");
    }
    json_object_set_new(details, "name", json_string_nocheck(item.name));
    if (moves)
        json_object_set_new(details, "from_mm", json_real(item.position_mm));
    if (!remote_report(cli, moves ? "relabel" : "annotate",
                       remote_add_options(cli, options, details), error))
        return false;
    if (moves)
        cli_say(cli, "the point at %g mm is now at %g mm; %g positions are missing",
                item.position_mm, cli_number(cli, "to-mm", 0),
                bs_json_number(cli->result, "missing", 0));
    else
        cli_say(cli, "the details of scan:%s have been changed", item.name);
    return true;
}

const struct cli_verb this_verb = {
    .name = "relabel",
    .operands = "scan:NAME[@MM]",
    .summary = "Corrects the details of a scan, or the position of one of its points.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {options, remote_scan_options},
    .run = run,
    .needs_daemon = true,
};
