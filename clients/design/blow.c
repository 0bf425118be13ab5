/* borescan blow: a model of the lips on an instrument. */
#include "clients/design/blow.h"
#include "clients/common/impedance_view.h"
#include "clients/common/input.h"
#include "clients/common/sink.h"
#include "clients/common/study.h"

/* The musician's ranges are checked later, with their reasons. */
static const struct cli_option playing_options[] = {
    {"musician", CLI_TEXT, "NAME", "the set of default lip values: vm1 or vm2 (vm1)",
     .required = false},
    {"lip-hz", CLI_NUMBER, "F", "the lips' resonance (400)", .required = false},
    {"lip-kg-m2", CLI_NUMBER, "M", "the lips' mass per area (0.5)", .required = false},
    {"mouth-pa", CLI_NUMBER, "P", "the pressure in the mouth (16000)", .required = false},
    {"lip-width-mm", CLI_NUMBER, "B", "the lips' width (10)", .required = false},
    {"lip-opening-mm", CLI_NUMBER, "H", "the lips' opening at rest (0.5)", .required = false},
    {"lip-q", CLI_NUMBER, "Q", "the lips' quality factor (5)", .required = false},
    {"regime", CLI_INTEGER, "N", "find lips that play on this resonance", .least = 1, .most = 1000},
    {"note", CLI_TEXT, "NOTE", "find lips for this pitch: a name such as Bb4, or a frequency in Hz",
     .required = false},
    {"harmonics", CLI_INTEGER, "N", "the number of harmonics to compute (6)", .least = 1,
     .most = BS_MOST_HARMONICS},
    {"solution", CLI_INTEGER, "N", "use this solution from the printed list", .least = 1,
     .most = 1000},
    {"sweep", CLI_LIST, "NAME=A:B[:STEP]", "vary a parameter from A to B; give it twice for a map",
     .required = false},
    {"thresholds", CLI_FLAG, NULL, "give the pressures at which notes start", .required = false},
    {"time-domain", CLI_FLAG, NULL, "simulate the attack and the held note, sample by sample",
     .required = false},
    {"controls", CLI_TEXT, "FILE",
     "simulate sample by sample, with the lips and pressure of this table", .required = false},
    {0},
};

static const struct cli_option output_options[] = {
    {"output", CLI_TEXT, "F.wav", "write the sound; a name that ends in .csv acts as --table",
     .required = false},
    {"table", CLI_TEXT, "F.csv", "write the solutions, the thresholds, or the pitch against time",
     .required = false},
    {"trace", CLI_TEXT, "F.csv", "write every sample of --time-domain or --controls",
     .required = false},
    {"hear", CLI_TEXT, "WAY", "the sound to write: highpass, bell or mouthpiece (highpass)",
     .required = false},
    {"cutoff-hz", CLI_NUMBER, "F", "the filter's cutoff, for --hear highpass (2000)", .least = 20,
     .most = 20000},
    {"distance-m", CLI_NUMBER, "D", "the listener's distance, for --hear bell (1)", .least = 0.01,
     .most = 100},
    {"linear", CLI_FLAG, .help = "do not let the wave steepen on its way to the bell"},
    NOTE_OPTIONS,
    {NOTE_FULL_SCALE_OPTION("100000; for --hear bell, 100")},
    PRESENT_A4_OPTION,
    PICTURE_OPTIONS,
    {0},
};

static const struct cli_option instrument_options[] = {
    {"mouthpiece-bore", CLI_TEXT, "BORE", "a part to put before the instrument", .required = false},
    {"bore", CLI_TEXT, "BORE", "the whole instrument, for what a scan did not reach",
     .required = false},
    {STUDY_KNOWN_AT_OPTION},
    {"radius-mm", CLI_NUMBER, "R",
     "the radius at --known-position-mm, or the entrance's radius for Z/Zc", .least = 0.2,
     .most = 1000},
    {STUDY_LOOK_OPTION("at-mm")},
    {"low-hz", CLI_NUMBER, "F", "the lowest measured frequency to use", .most = 1e6},
    {"high-hz", CLI_NUMBER, "F", "the highest measured frequency to use (for a scan, 5000)",
     .least = 1, .most = 1e6},
    STUDY_OPTIONS,
    INPUT_AIR_OPTIONS,
    INPUT_MODEL_OPTIONS,
    INPUT_BORE_OPTIONS,
    INPUT_NETWORK_OPTIONS,
    INPUT_IMPEDANCE_OPTIONS,
    {0},
};

static bool is_in_time(const struct cli *cli)
{
    return cli_has(cli, "time-domain") || cli_has(cli, "controls");
}

static bool check_combination(const struct cli *cli, struct bs_error *error)
{
    static const struct {
        const char *given, *refused[5];
    } rules[] = {
        {"--time-domain", {"sweep", "thresholds", "pitch-hz"}},
        {"--controls", {"sweep", "thresholds", "pitch-hz", "solution"}},
        {"--thresholds", {"output", "solution", "harmonics"}},
        {"--sweep", {"solution"}},
    };
    for (size_t i = 0; i < sizeof rules / sizeof *rules; i++)
        if (cli_has(cli, rules[i].given + 2) &&
            !input_refuse(cli, rules[i].refused, rules[i].given, error))
            return false;
    return is_in_time(cli) || !cli_has(cli, "trace") ||
           bs_fail(error, BS_USAGE, "--trace needs --time-domain or --controls");
}

static bool run(struct cli *cli, struct bs_error *error)
{
    struct bs_steepening_levels loudest = {0};
    struct blow_job job = {.cli = cli, .loudest = &loudest};
    bool ok = note_check_options(cli, error) && check_combination(cli, error) &&
              picture_check(cli, error) && sink_choose_output(cli, error) &&
              blow_job_read_musician(&job, error) && blow_job_load_instrument(&job, error) &&
              sound_prepare(&job, error) &&
              (is_in_time(cli)         ? blow_in_time(&job, error)
               : cli_has(cli, "sweep") ? blow_sweep(&job, error)
                                       : blow_steadily(&job, error));
    struct bs_warnings warnings = {0};
    bs_steepening_warn(&loudest, &warnings);
    bs_warnings_log(&warnings);
    bs_resonator_free(job.resonator);
    bs_bore_clear(&job.bore);
    bs_branches_clear(&job.branches);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "blow",
    .operands = "BORE|IMPEDANCE|SCAN",
    .summary = "Plays an instrument with a model of the lips: its pitch, spectrum and sound.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {playing_options, output_options, instrument_options, source_options},
    .run = run,
};
