/* borescan intonation: each note of each fingering in cents, and how to set the slides. */
#include "base/memory.h"
#include "base/number.h"
#include "base/output.h"
#include "clients/common/impedance_view.h"
#include "clients/common/input.h"
#include "clients/common/source.h"
#include "clients/common/tuning_view.h"
#include "formats/table/csv.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

enum {
    CELL_WIDTH = 11
};

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "F.csv", "write a row for each note", .required = false},
    {"written", CLI_FLAG, .help = "name the notes as they are written, not as they sound"},
    {"transposition", CLI_INTEGER, "N", "semitones from the sound up to the written note",
     .least = -BS_MOST_TRANSPOSITION, .most = BS_MOST_TRANSPOSITION},
    {"highest-resonance", CLI_INTEGER, "N",
     "the highest resonance to show (brass: 8 to 12; woodwinds: 2)", .least = 1,
     .most = BS_TUNING_MOST_RESONANCE},
    {"played", CLI_FLAG, .help = "give the pitches that a model of the lips plays"},
    {"mouth-pa", CLI_NUMBER, "P", "the pressure in the mouth, for --played", .least = 100,
     .most = 50000},
    {"radius-mm", CLI_NUMBER, "R", "the entrance's radius, to play a normalised impedance",
     .least = 0.05, .most = 1000},
    {"tolerance-cents", CLI_NUMBER, "C",
     "exit with 3 if a usual note is out of tune by more than this", .most = 1200},
    PRESENT_A4_OPTION,
    INPUT_CHART_OPTIONS,
    INPUT_AIR_OPTIONS,
    INPUT_MODEL_OPTIONS,
    INPUT_BORE_OPTIONS,
    INPUT_IMPEDANCE_OPTIONS,
    PICTURE_OPTIONS,
    {0},
};

static bool study(struct cli *cli, struct tuning *tunings, size_t index, struct bs_error *error)
{
    struct bs_fingered_impedances *set = &tunings[index].set;
    bool played = cli_has(cli, "played");
    if (!fingerings_load(cli, cli->operands[index], played, set, error))
        return false;
    int known = set->network.transposition ? set->network.transposition
                                           : tunings->set.network.transposition;
    set->network.transposition = (int)cli_number(cli, "transposition", known);
    if (cli_has(cli, "written") && !known && !cli_has(cli, "transposition") &&
        !(set->network.bore.count && set->network.family && !cli_has(cli, "family")))
        return bs_fail(
            error, BS_USAGE,
            "--written needs --transposition, such as 2 for a B flat trumpet or 7 for a horn in F");
    for (size_t i = 0; cli_has(cli, "radius-mm") && i < set->count; i++)
        if (set->impedances[i].normalised)
            bs_impedance_scale(
                &set->impedances[i],
                bs_plane_impedance(&set->air, cli_number(cli, "radius-mm", 0) / 1000));
    struct bs_musician musician = bs_musician_vm1;
    musician.mouth_pa = cli_number(cli, "mouth-pa", musician.mouth_pa);
    struct bs_tuning_request request = {
        .a4_hz = cli_number(cli, "a4-hz", BS_USUAL_A4_HZ),
        .written = cli_has(cli, "written") || cli_has(cli, "transposition"),
        .highest_resonance = (int)cli_number(cli, "highest-resonance", 0),
        .musician = played ? &musician : NULL,
        .before = index ? &tunings->grid : NULL,
        .before_set = &tunings->set};
    struct bs_warnings warnings = {0}, named = {0};
    bool ok = bs_tuning_grid_find(set, &request, &tunings[index].grid, &warnings, error);
    bs_warnings_move(&named, cli->operand_count > 1 ? cli->operands[index] : "", &warnings);
    bs_warnings_log(&named);
    if (!ok)
        bs_error_prefix(error, "%s", cli->operands[index]);
    return ok;
}

/* NaN if the first instrument has no such note. */
static double change_cents(const struct tuning *tunings, const struct bs_tuned_note *after)
{
    const struct bs_tuned_note *before = bs_tuning_grid_note(
        &tunings->grid, &tunings->set, tunings[1].set.names[after->fingering], after->resonance);
    return before ? bs_cents(after->frequency_hz, before->frequency_hz) : NAN;
}

/* With `tunings` the cells are the changes from the first of two, and otherwise the cents. */
static void print_grid(const struct cli *cli, const struct tuning *tuning,
                       const struct tuning *tunings)
{
    const struct bs_tuned_note *notes = tuning->grid.notes, *end = notes + tuning->grid.note_count;
    int first = BS_TUNING_MOST_RESONANCE, last = 0, width = (int)strlen("fingering");
    for (const struct bs_tuned_note *note = notes; note < end; note++) {
        first = BS_MIN(first, note->resonance);
        last = BS_MAX(last, note->resonance);
        width = BS_MAX(width, (int)strlen(tuning->set.names[note->fingering]));
    }
    char line[BS_LABEL_SIZE + 32 * BS_TUNING_MOST_RESONANCE];
    int used = sprintf(line, "%-*s", width, "fingering");
    for (int resonance = first; resonance <= last; resonance++)
        used += sprintf(line + used, "%*d ", CELL_WIDTH - 1, resonance);
    for (const struct bs_tuned_note *note = notes; note < end; note++) {
        if (note == notes || note->fingering != note[-1].fingering) {
            cli_say(cli, "%s", line);
            used = sprintf(line, "%-*s", width, tuning->set.names[note->fingering]);
        }
        double cents = tunings ? change_cents(tunings, note) : note->cents;
        char cell[32];
        if (isnan(cents))
            snprintf(cell, sizeof cell, "%.6s   -", note->name);
        else
            snprintf(cell, sizeof cell, "%.6s %+3d", note->name, (int)lround(cents));
        used += sprintf(line + used, "%*s%c",
                        BS_MAX(width + (note->resonance - first + 1) * CELL_WIDTH - 1 - used, 0),
                        cell, note->usual ? '*' : ' ');
    }
    cli_say(cli, "%s", line);
}

static void print_tuning(const struct cli *cli, const char *operand, const struct tuning *tuning,
                         bool advise)
{
    const struct bs_tuning_grid *grid = &tuning->grid;
    cli_say(cli, "%s", "");
    cli_say(cli, "%s, %s:", operand, tuning->set.network.bore.count ? "modelled" : "measured");
    print_grid(cli, tuning, NULL);
    if (!isnan(grid->mean_cents))
        cli_say(
            cli,
            "The usual notes (*)%s lie %+.1f cents from the scale on average, and %.1f cents RMS "
            "about that average.",
            grid->family == BS_BRASS ? " from partial 3 up" : "", grid->mean_cents,
            grid->spread_cents);
    for (size_t i = 0; advise && i < grid->advice_count; i++) {
        char *sentence = tuning_advise(tuning, i);
        cli_say(cli, "%s", sentence);
        free(sentence);
    }
    if (advise && grid->advice_count)
        cli_say(cli, "They are now %.1f cents RMS from the scale, and would then be about %.1f.",
                hypot(grid->mean_cents, grid->spread_cents), grid->tuned_rms_cents);
}

static bool write_notes(struct cli *cli, const struct tuning *tunings, size_t count,
                        struct bs_error *error)
{
    const char *const columns[] = {
        "fingering", "resonance",   "frequency_hz", "note",
        "cents",     "tuned_cents", "usual",        count > 1 ? "change_cents" : NULL,
        NULL};
    const char *path = cli_text(cli, "output", NULL);
    struct bs_output *output = path ? bs_output_open(path, error) : NULL;
    if (!output)
        return !path;
    struct bs_csv csv = {.stream = bs_output_stream(output)};
    bs_csv_header(&csv, columns);
    const struct tuning *last = &tunings[count - 1];
    for (const struct bs_tuned_note *note = last->grid.notes;
         note < last->grid.notes + last->grid.note_count; note++) {
        bs_csv_text(&csv, last->set.names[note->fingering]);
        bs_csv_number(&csv, note->resonance);
        bs_csv_number(&csv, bs_round(note->frequency_hz, 3));
        bs_csv_text(&csv, note->name);
        bs_csv_number(&csv, bs_round(note->cents, 1));
        bs_csv_number(&csv, bs_round(note->tuned_cents, 1));
        bs_csv_number(&csv, note->usual);
        if (count > 1)
            bs_csv_number(&csv, bs_round(change_cents(tunings, note), 1));
        bs_csv_end_row(&csv);
    }
    json_object_set_new(cli->result, "output", bs_json_string(path));
    return bs_output_commit(output, error);
}

/* A fingering that gave no note has not been shown to be in tune, so it fails. */
static void judge(struct cli *cli, const struct tuning *tuning)
{
    const struct bs_tuning_grid *grid = &tuning->grid;
    size_t judged = 0, missed = 0, silent = tuning->set.count;
    for (const struct bs_tuned_note *note = grid->notes; note < grid->notes + grid->note_count;
         note++) {
        silent -= note == grid->notes || note->fingering != note[-1].fingering;
        if (!note->usual || bs_tuning_is_low(grid, note))
            continue;
        judged++;
        missed += !(fabs(note->cents) <= cli_number(cli, "tolerance-cents", 0));
    }
    cli->out_of_tolerance = missed || silent || !judged;
    json_object_update_new(cli->result,
                           json_pack("{sb sI sI}", "passed", !cli->out_of_tolerance, "judged_notes",
                                     (json_int_t)judged, "missed_notes", (json_int_t)missed));
    cli_say(cli,
            "%s tolerance: %zu of %zu usual notes miss it, and %zu of %zu fingerings gave no note. "
            "Other notes were not judged.",
            cli->out_of_tolerance ? "Out of" : "Within", missed, judged, silent, tuning->set.count);
}

/* The result is that of the last instrument. */
static void report(struct cli *cli, const struct tuning *tunings, size_t count)
{
    const struct tuning *last = &tunings[count - 1];
    json_object_update_new(cli->result, tuning_describe(last));
    json_t *notes = json_object_get(cli->result, "notes");
    for (size_t i = 0; i < last->grid.note_count; i++) {
        const struct bs_tuned_note *note = &last->grid.notes[i];
        if (count > 1)
            json_object_set_new(json_array_get(notes, i), "change_cents",
                                bs_json_rounded(change_cents(tunings, note), 1));
    }
    for (size_t i = 0; i < count; i++)
        print_tuning(cli, cli->operands[i], &tunings[i], i + 1 == count);
    if (count == 1)
        return;
    json_object_set_new(cli->result, "before", tuning_describe(tunings));
    cli_say(cli, "%s", "");
    cli_say(cli, "The second minus the first, in cents:");
    print_grid(cli, last, tunings);
}

static bool present(struct cli *cli, const struct tuning *tunings, size_t count,
                    struct bs_error *error)
{
    const struct tuning *last = &tunings[count - 1];
    double a4_hz = cli_number(cli, "a4-hz", BS_USUAL_A4_HZ);
    bool written = cli_has(cli, "written") || cli_has(cli, "transposition"),
         played = cli_has(cli, "played");
    const char *basis = played ? "lips" : last->grid.family == BS_FLUTE ? "minima" : "maxima";
    char *subtitle = bs_format("%s%s, in cents from equal temperament at A4 = %g Hz; %s pitch",
                               played ? "The notes of a model of the " : "The impedance's ", basis,
                               a4_hz, written ? "written" : "concert");
    struct tuning_drawing drawing;
    tuning_drawing_start(&drawing, tunings, count > 1 ? last : NULL, a4_hz);
    for (size_t i = 0; count > 1 && i < count; i++)
        drawing.figure.lines[i].name = cli->operands[i];
    drawing.figure.title = cli->operands[count - 1];
    drawing.figure.subtitle = subtitle;
    drawing.figure.footnote = "Each note is shown in its usual fingering. A player's breath and "
                              "embouchure move them all.";
    bool ok = picture_write(cli, &drawing.figure, error) && write_notes(cli, tunings, count, error);
    if (ok) {
        json_object_update_new(
            cli->result, json_pack("{ss sf si}", "basis", basis, "a4_hz", a4_hz, "transposition",
                                   written ? last->set.network.transposition : 0));
        cli_say(cli, "%s", subtitle);
        report(cli, tunings, count);
        if (cli_has(cli, "tolerance-cents"))
            judge(cli, last);
    }
    tuning_drawing_clear(&drawing);
    free(subtitle);
    return ok;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    struct tuning tunings[2] = {0};
    size_t count = cli->operand_count;
    bool ok = picture_check(cli, error) &&
              (cli_has(cli, "played") || input_refuse(cli, (const char *const[]){"mouth-pa", NULL},
                                                      "the resonances, only to --played", error));
    for (size_t i = 0; ok && i < count; i++)
        ok = study(cli, tunings, i, error);
    ok = ok &&
         (tunings[0].set.network.bore.count || tunings[1].set.network.bore.count ||
          input_refuse(cli, (const char *const[]){"holes", "chart", "waves", "radiation", NULL},
                       "measurements", error));
    bool shared = count == 1;
    for (size_t i = 0; ok && i < tunings[1].grid.note_count; i++)
        shared |= !isnan(change_cents(tunings, &tunings[1].grid.notes[i]));
    ok = ok &&
         (shared ||
          bs_fail(error, BS_CONFLICT,
                  "the two have no note in common; their fingerings must have the same names")) &&
         present(cli, tunings, count, error);
    for (size_t i = 0; i < count; i++) {
        bs_tuning_grid_clear(&tunings[i].grid);
        bs_fingered_clear(&tunings[i].set);
    }
    return ok;
}

const struct cli_verb this_verb = {
    .name = "intonation",
    .operands = "INSTRUMENT [INSTRUMENT]",
    .summary = "Gives each note of each fingering in cents, and says how far to pull the slides.",
    .least_operands = 1,
    .most_operands = 2,
    .options = {options, source_options},
    .run = run,
};
