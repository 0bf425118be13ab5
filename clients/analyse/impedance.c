/* borescan impedance: the input impedance and its resonances. */
#include "clients/analyse/impedance_sources.h"
#include "clients/common/impedance_view.h"
#include "clients/common/input.h"
#include "clients/common/study.h"

#include <string.h>

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "F.csv", "write the impedance: .csv, .txt (for openwind) or .zma",
     .required = false},
    {STUDY_LOOK_OPTION("at-mm")},
    {"head", CLI_TEXT, "HEAD", "the input was recorded with this head: F.head or head:NAME",
     .required = false},
    {"radius-mm", CLI_NUMBER, "R", "the radius at --known-position-mm, or else at the entrance",
     .least = 0.05, .most = 1000},
    INPUT_BAND_OPTIONS,
    INPUT_AIR_OPTIONS,
    INPUT_MODEL_OPTIONS,
    INPUT_BORE_OPTIONS,
    INPUT_NETWORK_OPTIONS,
    INPUT_IMPEDANCE_OPTIONS,
    PRESENT_A4_OPTION,
    PICTURE_OPTIONS,
    {0},
};

static const struct cli_option scan_options[] = {
    {STUDY_KNOWN_AT_OPTION},
    {"reflection", CLI_TEXT, "F.csv", "write a scan's two waves and their ratio here",
     .required = false},
    {"echoes", CLI_TEXT, "F.csv", "write a scan's reflection function here", .required = false},
    {"uncertainty", CLI_TEXT, "F.csv", "write the uncertainty of a scan's impedance here",
     .required = false},
    STUDY_OPTIONS,
    {0},
};

/* --position-mm says both where the radius is known and where to look from. */
static void split_former_position(struct cli *cli, bool of_scan)
{
    if (strcmp(cli_spelling(cli, "known-position-mm"), "position-mm") != 0 ||
        cli_has(cli, "look-from-mm"))
        return;
    json_object_set(cli->values, "look-from-mm", json_object_get(cli->values, "known-position-mm"));
    json_object_set_new(cli->spellings, "look-from-mm", json_string("position-mm"));
    if (!of_scan)
        json_object_del(cli->values, "known-position-mm");
}

static bool run(struct cli *cli, struct bs_error *error)
{
    if (!picture_check(cli, error))
        return false;
    static const char *const of_networks[] = {"holes", "chart", "fingers", "hole-ends", NULL};
    bool of_scan = !cli_has(cli, "head") && source_is_scan(cli->operands[0]);
    split_former_position(cli, of_scan);
    if (of_scan)
        return input_refuse(cli, of_networks, "a scan", error) &&
               input_settle(cli, &(struct bs_network){0}, error) && impedance_of_scan(cli, error);
    for (const struct cli_option *option = scan_options; option->name; option++)
        if (!input_refuse(cli, (const char *const[]){option->name, NULL}, "a file", error))
            return false;
    return cli_has(cli, "head") ? impedance_of_head(cli, error) : impedance_of_file(cli, error);
}

const struct cli_verb this_verb = {
    .name = "impedance",
    .operands = "SCAN|BORE|IMPEDANCE|IR",
    .summary = "Gives the input impedance and its resonances, with their notes and harmonicity.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {options, scan_options, source_options},
    .run = run,
};
