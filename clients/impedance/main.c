/* borescan impedance: the input impedance and its resonances. */
#include "clients/common/source.h"
#include "clients/impedance/input.h"
#include "clients/impedance/present.h"
#include "clients/impedance/sources.h"

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "F.csv", "the impedance: CSV, or by its ending .txt (openwind) or .zma",
     .required = false},
    {"position-mm", CLI_NUMBER, "X", "look toward the bell from this depth", .least = -1e6,
     .most = 1e6},
    {"radius-mm", CLI_NUMBER, "R", "the radius there", .least = 0.05, .most = 1000},
    INPUT_BAND_OPTIONS,
    INPUT_AIR_OPTIONS,
    INPUT_MODEL_OPTIONS,
    INPUT_BORE_OPTIONS,
    INPUT_IMPEDANCE_OPTIONS,
    PRESENT_A4_OPTION,
    PICTURE_OPTIONS,
    {0},
};

static bool run(struct cli *cli, struct bs_error *error)
{
    return picture_check(cli, error) && impedance_of_file(cli, error);
}

int main(int argc, char **argv)
{
    static const struct cli_verb verb = {
        .name = "impedance",
        .operands = "BORE|IMPEDANCE",
        .summary =
            "Gives the input impedance and its resonances, with their notes and harmonicity.",
        .least_operands = 1,
        .most_operands = 1,
        .options = {options, source_options},
        .run = run,
    };
    return cli_main(&verb, argc, argv);
}
