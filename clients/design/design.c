/* borescan design: the section that brings a bore's notes closest to their targets. */
#include "clients/design/design.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/progress.h"
#include "clients/common/print.h"
#include "clients/common/source.h"
#include "clients/design/change_plot.h"
#include "clients/design/valves.h"
#include "proto/json.h"

#include <math.h>

#define AT_LIMIT_MM 0.001

static const struct cli_option options[] = {
    WORKSHOP_OUTPUT_OPTIONS,
    {"starts", CLI_INTEGER, "N", "the number of searches, each from another starting shape (4)",
     .least = 1, .most = 1000},
    {"tolerance-cents", CLI_NUMBER, "C",
     "exit with 3 if a note is still out of tune by more than this", .most = 1200},
    INPUT_AIR_OPTIONS,
    INPUT_MODEL_OPTIONS,
    INPUT_BORE_OPTIONS,
    INPUT_NETWORK_OPTIONS,
    INPUT_IMPEDANCE_OPTIONS,
    PICTURE_OPTIONS,
    {0},
};

static json_t *list_radii(const struct bs_design *design)
{
    const struct bs_free_section *section = &design->section;
    json_t *radii = json_array();
    for (size_t i = 0; i < section->count; i++) {
        double least = section->least_mm[i], most = section->most_mm[i];
        double after = design->radii_mm[i];
        double x_mm = 1000 * section->old.start_m + section->x_mm[i];
        json_array_append_new(
            radii, json_pack("{so so so so so ss?}", "x_mm", bs_json_rounded(x_mm, 3), "least_mm",
                             bs_json_rounded(least, 4), "most_mm", bs_json_rounded(most, 4),
                             "before_mm", bs_json_rounded(section->start_mm[i], 4), "after_mm",
                             bs_json_rounded(after, 4), "limit",
                             least == most                 ? "held"
                             : after < least + AT_LIMIT_MM ? "least"
                             : after > most - AT_LIMIT_MM  ? "most"
                                                           : NULL));
    }
    return radii;
}

static json_t *list_notes(const struct bs_design *design)
{
    json_t *notes = json_array();
    for (size_t i = 0; i < design->goal.note_count; i++) {
        const struct bs_goal_note *note = &design->goal.notes[i];
        json_array_append_new(
            notes, json_pack("{ss sI ss so so so so so}", "valves",
                             design->goal.fingerings[note->fingering].name, "resonance",
                             (json_int_t)note->resonance, "note", note->name, "target_hz",
                             bs_json_rounded(note->target_hz, 3), "before_hz",
                             bs_json_rounded(design->before.pitches_hz[i], 3), "before_cents",
                             bs_json_rounded(design->before.residuals_cents[i], 2), "after_hz",
                             bs_json_rounded(design->after.pitches_hz[i], 3), "after_cents",
                             bs_json_rounded(design->after.residuals_cents[i], 2)));
        if (design->goal.harmonics)
            json_object_update_new(json_array_get(notes, i),
                                   json_pack("{sf sf sb}", "lip_hz", note->musician.lip_hz,
                                             "lip_kg_m2", note->musician.lip_kg_m2, "stable",
                                             bs_pitches_is_stable(design->pitches, i)));
    }
    return notes;
}

static void summarise(struct cli *cli, const struct bs_design *design, const char *name,
                      const struct bs_tuning *tuning)
{
    json_object_set_new(cli->result, name,
                        json_pack("{so so so}", "rms_cents", bs_json_rounded(tuning->rms_cents, 2),
                                  "largest_cents", bs_json_rounded(tuning->largest_cents, 2),
                                  "offset_cents", bs_json_rounded(tuning->offset_cents, 2)));
    char *offset = bs_format(", apart from %+.1f cents that the tuning slide can correct",
                             tuning->offset_cents);
    cli_say(cli, "%-6s %5.2f cents RMS, %5.2f at most%s", name, tuning->rms_cents,
            tuning->largest_cents, design->goal.floats ? offset : "");
    free(offset);
}

static bool present(struct cli *cli, const struct bs_design *design, struct bs_network *network,
                    struct bs_error *error)
{
    static const char *const of_radii[] = {"x_mm",     "least_mm", "most_mm", "before_mm",
                                           "after_mm", "limit",    NULL};
    static const char *const of_notes[] = {"valves",    "resonance",   "note",      "lip_hz",
                                           "lip_kg_m2", "target_hz",   "before_hz", "before_cents",
                                           "after_hz",  "after_cents", "stable",    NULL};
    json_t *radii = list_radii(design), *notes = list_notes(design);
    json_t *after_mm = json_array();
    for (size_t i = 0; i < design->section.count; i++)
        json_array_append_new(after_mm, bs_json_rounded(design->radii_mm[i], 4));
    bs_progress_wipe();
    json_object_update_new(cli->result,
                           json_pack("{so so so sI}", "radii_mm", after_mm, "radii", radii, "notes",
                                     notes, "trials", (json_int_t)design->trials));
    struct change change = {.title = "A section, designed",
                            .cents_label = "From the target (cents)",
                            .model = design->goal.valves.model,
                            .before = &design->before.bore,
                            .after = &design->after.bore,
                            .shown = design->after.section,
                            .notes = notes,
                            .before_key = "before_cents",
                            .after_key = "after_cents"};
    struct bs_bore section = bs_bore_within(&design->after.bore, design->after.section);
    bool ok = (!workshop_writes_network(cli) ||
               bs_network_splice(network, design->section.old, &section, error)) &&
              change_draw(cli, &change, error) &&
              workshop_write(cli, network, &design->after.bore, error);
    bs_bore_clear(&section);
    if (!ok)
        return false;
    print_table(cli, radii, of_radii);
    cli_say(cli, "%s", "");
    print_table(cli, notes, of_notes);
    cli_say(cli, "%s", "");
    summarise(cli, design, "before", &design->before);
    summarise(cli, design, "after", &design->after);
    if (design->after.rms_cents > design->before.rms_cents + 0.05)
        bs_warn("the bore was better in tune before the change, because these cones and bounds "
                "cannot match its shape");
    cli->out_of_tolerance =
        design->after.largest_cents > cli_number(cli, "tolerance-cents", INFINITY);
    return true;
}

/* What lies beyond the section is modelled once, so every hole and valve must be there. */
static bool check_instrument(const struct cli *cli, const struct bs_instrument *given,
                             struct bs_stretch old, struct bs_error *error)
{
    const struct bs_branches *all = &given->network.branches;
    bool fingered = given->branches.count || given->fingering != BS_NO_FINGERING;
    if (given->network.family == BS_FLUTE)
        return bs_fail(error, BS_USAGE,
                       "%s is a flute, which plays at the impedance's minima, but design tunes the "
                       "maxima; try changes with borescan reshape",
                       cli->operands[0]);
    if ((fingered || workshop_writes_network(cli)) && all->count && old.end_m >= all->items[0].x_m)
        return bs_fail(error, BS_RANGE,
                       "the section ends at %g mm, and must end before '%s' at %g mm",
                       1000 * old.end_m, all->items[0].label, 1000 * all->items[0].x_m);
    return (!fingered || input_refuse(cli, (const char *const[]){"valves", NULL},
                                      "an instrument with holes or with --fingers", error)) &&
           (!cli_has(cli, "played") || input_check_lips(cli->operands[0], given, error)) &&
           workshop_check_output(cli, given, error);
}

static bool run(struct cli *cli, struct bs_error *error)
{
    struct bs_model model;
    struct bs_instrument given = {0};
    struct bs_design *design = bs_alloc(1, sizeof *design);
    design->replaces_first = cli_has(cli, "radii-mm");
    design->starts = (size_t)cli_number(cli, "starts", 4);
    bool ok = picture_check(cli, error) && input_model(cli, &model, error) &&
              workshop_load_instrument(cli, cli->operands[0], &given, error);
    model.branches = &given.branches;
    ok = ok && valves_adopt(cli, &given.network, error) &&
         free_section_read(cli, &given.bore, &design->section, error) &&
         (design->section.old.end_m > design->section.old.start_m ||
          bs_fail(error, BS_RANGE, "--end-mm: the old section has no length")) &&
         check_instrument(cli, &given, design->section.old, error) &&
         goal_read(cli, &model, &given.bore, &design->goal, error) &&
         bs_design_search(design, error) && present(cli, design, &given.network, error);
    bs_design_clear(design);
    bs_instrument_clear(&given);
    free(design);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "design",
    .operands = "BORE|trumpet",
    .summary = "Finds the radii of a leadpipe, or another section, that play best in tune.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {free_section_options, goal_options, note_lips_options, options, source_options},
    .run = run,
};
