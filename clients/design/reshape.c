/* borescan reshape: a bore with a section replaced, valves down or the slide pulled. */
#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "bore/intonation.h"
#include "clients/common/impedance_view.h"
#include "clients/common/print.h"
#include "clients/common/source.h"
#include "clients/design/change_plot.h"
#include "clients/design/valves.h"
#include "proto/json.h"

#include <math.h>

#define SLIDE_SHARE_OF_MAIN_TUBE 0.15
#define LARGE_STEP 1.25
enum {
    LISTED_PEAKS = 10
};

static const struct cli_option options[] = {
    WORKSHOP_OUTPUT_OPTIONS,
    {"radii-mm", CLI_TEXT, "R,...", "a new section, as cones between these radii",
     .required = false},
    {"lengths-mm", CLI_TEXT, "L,...", "the length of each cone, or one length for all (55)",
     .required = false},
    {"section", CLI_TEXT, "BORE", "or a new section from a bore file", .required = false},
    WORKSHOP_STRETCH_OPTIONS,
    {"pull-mm", CLI_NUMBER, "D", "pull the slide out by D, which adds 2 D of tube", .least = -2000,
     .most = 2000},
    {"slide-at-mm", CLI_NUMBER, "X", "the slide's distance from the mouthpiece (in the main tube)",
     .most = 25000},
    {"valves", CLI_TEXT, "FINGERING", "press these valves, such as 13", .required = false},
    VALVES_OPTIONS,
    INPUT_AIR_OPTIONS,
    INPUT_MODEL_OPTIONS,
    INPUT_BORE_OPTIONS,
    INPUT_NETWORK_OPTIONS,
    PRESENT_A4_OPTION,
    PICTURE_OPTIONS,
    {0},
};

/* Every place is one in the main bore as it was read. */
struct edit {
    const char *name;
    struct bs_stretch old;
    struct bs_bore section; /* without one, the edit is a length of tube */
    double tube_m;
};

struct work {
    struct cli *cli;
    struct bs_model model, after_model;
    struct bs_instrument given, changed;
    struct bs_bore before; /* the main bore of `given` */
    struct edit edits[3];
    size_t edit_count;
};

static bool read_cones(const struct cli *cli, struct bs_bore *section, struct bs_error *error)
{
    struct numbers radii_mm, lengths_mm;
    if (!numbers_read(cli, "radii-mm", 0.05, 1000, &radii_mm, error) ||
        !numbers_read(cli, "lengths-mm", 0, 25000, &lengths_mm, error))
        return false;
    if (radii_mm.count < 2)
        return bs_fail(error, BS_USAGE, "--radii-mm: give two or more, one for each end of a cone");
    if (!lengths_mm.count)
        lengths_mm = (struct numbers){{WORKSHOP_USUAL_CONE_MM}, 1};
    if (!numbers_spread(&lengths_mm, "lengths-mm", radii_mm.count - 1, "cones", error))
        return false;
    *section = workshop_cones(radii_mm.values, &lengths_mm);
    return true;
}

static void warn_of_step(const struct bs_bore *bore, double x_m, double radius_m)
{
    double old_m = bs_bore_radius_m(bore, x_m);
    if (x_m > 0 && x_m < bs_bore_length_m(bore) &&
        fmax(old_m / radius_m, radius_m / old_m) > LARGE_STEP)
        bs_warn("there is a step at %g mm: the bore's radius is %.2f mm, and the section's %.2f mm",
                1000 * x_m, 1000 * old_m, 1000 * radius_m);
}

static bool plan_section(struct work *work, struct bs_error *error)
{
    static const char *const of_sections[] = {"start-mm", "end-mm", "lengths-mm", NULL};
    static const char *const of_cones[] = {"radii-mm", "lengths-mm", NULL};
    const struct cli *cli = work->cli;
    const char *path = cli_text(cli, "section", NULL);
    if (!path && !cli_has(cli, "radii-mm"))
        return input_refuse(cli, of_sections, "an edit without --radii-mm or --section", error);
    struct edit *edit = &work->edits[work->edit_count++];
    struct bs_bore *section = &edit->section;
    edit->name = "section";
    if (!(path ? input_refuse(cli, of_cones, "--section", error) &&
                     workshop_load(cli, path, section, error)
               : read_cones(cli, section, error)) ||
        !workshop_stretch(cli, &work->before, bs_bore_length_m(section), &edit->old, error))
        return false;
    warn_of_step(&work->before, edit->old.start_m, section->points[0].radius_m);
    warn_of_step(&work->before, edit->old.end_m, section->points[section->count - 1].radius_m);
    return true;
}

static void plan_tube(struct work *work, const char *name, double x_m, double length_m)
{
    work->edits[work->edit_count++] =
        (struct edit){.name = name, .old = {x_m, x_m + fmax(-length_m, 0)}, .tube_m = length_m};
}

static bool plan_slide(struct work *work, struct bs_error *error)
{
    const struct cli *cli = work->cli;
    if (!cli_has(cli, "pull-mm"))
        return input_refuse(cli, (const char *const[]){"slide-at-mm", NULL},
                            "an edit without --pull-mm", error);
    struct bs_stretch tube = bs_bore_main_tube(&work->before);
    double usual_m = tube.start_m + SLIDE_SHARE_OF_MAIN_TUBE * (tube.end_m - tube.start_m);
    double x_m = cli_number(cli, "slide-at-mm", round(1000 * usual_m)) / 1000;
    double length_m = 2 * cli_number(cli, "pull-mm", 0) / 1000;
    if (!workshop_place(&work->before, "slide-at-mm", &x_m, error))
        return false;
    double room_m = (x_m < tube.end_m ? tube.end_m : bs_bore_length_m(&work->before)) - x_m;
    plan_tube(work, "slide", x_m, length_m);
    return -length_m <= room_m ||
           bs_fail(error, BS_RANGE,
                   "--pull-mm: that cuts out %g mm, but only %.0f mm of tube follow",
                   -1000 * length_m, 1000 * room_m);
}

static bool plan_valves(struct work *work, struct bs_error *error)
{
    static const char *const of_valves[] = {"valves-at-mm", "valve-lengths-mm", NULL};
    const char *fingering = cli_text(work->cli, "valves", NULL);
    if (!fingering)
        return input_refuse(work->cli, of_valves, "an edit without --valves", error);
    if (work->given.fingering != BS_NO_FINGERING)
        return bs_fail(error, BS_USAGE, "give --valves or --fingers, not both");
    struct bs_valves valves;
    struct bs_valve_setting setting;
    if (!valves_adopt(work->cli, &work->given.network, error) ||
        !valves_read(work->cli, &work->model, &work->before, &valves, error) ||
        !valves_press(&valves, fingering, &setting, error))
        return false;
    plan_tube(work, "valves", valves.x_m, setting.tubing_m);
    return true;
}

static int from_the_bell(const void *one, const void *other)
{
    struct bs_stretch a = ((const struct edit *)one)->old, b = ((const struct edit *)other)->old;
    double difference = a.start_m == b.start_m ? b.end_m - a.end_m : b.start_m - a.start_m;
    return (difference > 0) - (difference < 0);
}

/* From the bell inward, so that no edit moves the place of the next. */
static bool apply(struct work *work, struct bs_error *error)
{
    qsort(work->edits, work->edit_count, sizeof *work->edits, from_the_bell);
    struct bs_network *network = &work->changed.network;
    *network = bs_network_copy(&work->given.network);
    if (!workshop_writes_network(work->cli) && !work->given.branches.count &&
        work->given.fingering == BS_NO_FINGERING) {
        bs_network_clear_chart(network); /* valves that nothing uses must not be in the way */
        bs_branches_clear(&network->branches);
    }
    for (const struct edit *edit = work->edits; edit < work->edits + work->edit_count; edit++) {
        if (edit > work->edits && edit->old.end_m > edit[-1].old.start_m)
            return bs_fail(error, BS_RANGE,
                           "the %s at %g mm would be within the %s, from %g to %g mm; see "
                           "--slide-at-mm and --valves-at-mm",
                           edit[-1].name, 1000 * edit[-1].old.start_m, edit->name,
                           1000 * edit->old.start_m, 1000 * edit->old.end_m);
        double radius_m = bs_bore_radius_m(&network->bore, edit->old.start_m);
        struct bs_bore_point ends[] = {{0, radius_m}, {edit->tube_m, radius_m}};
        struct bs_bore tube = {ends, edit->tube_m > 0 ? 2 : 0};
        if (!bs_network_splice(network, edit->old, edit->section.count ? &edit->section : &tube,
                               error)) {
            bs_error_prefix(error, "with the %s", edit->name);
            return false;
        }
    }
    bs_instrument_finger(&work->changed, work->given.fingering);
    work->after_model = work->model;
    work->after_model.branches = &work->changed.branches;
    return true;
}

static json_t *list_edits(const struct work *work)
{
    json_t *edits = json_array();
    for (size_t i = work->edit_count; i-- > 0;) {
        const struct edit *edit = &work->edits[i];
        double length_m = fmax(edit->tube_m, bs_bore_length_m(&edit->section));
        json_array_append_new(edits,
                              json_pack("{ss so so so}", "edit", edit->name, "start_mm",
                                        bs_json_rounded(1000 * edit->old.start_m, 3), "end_mm",
                                        bs_json_rounded(1000 * edit->old.end_m, 3), "new_length_mm",
                                        bs_json_rounded(1000 * length_m, 3)));
    }
    return edits;
}

static json_t *list_notes(const struct work *work)
{
    double a4_hz = cli_number(work->cli, "a4-hz", BS_USUAL_A4_HZ);
    struct bs_resonances old =
        bs_intonation_of(&work->model, &work->given.bore, LISTED_PEAKS, a4_hz);
    struct bs_resonances new =
        bs_intonation_of(&work->after_model, &work->changed.bore, LISTED_PEAKS, a4_hz);
    json_t *notes = json_array();
    for (size_t i = 0; i < BS_MIN(BS_MIN(old.count, new.count), LISTED_PEAKS); i++) {
        const struct bs_resonance *was = &old.peaks[i], *is = &new.peaks[i];
        json_array_append_new(
            notes, json_pack("{sI so ss so so ss so so}", "resonance", (json_int_t)i + 1,
                             "before_hz", bs_json_rounded(was->frequency_hz, 3), "before_note",
                             was->note, "before_cents", bs_json_rounded(was->cents, 1), "after_hz",
                             bs_json_rounded(is->frequency_hz, 3), "after_note", is->note,
                             "after_cents", bs_json_rounded(is->cents, 1), "change_cents",
                             bs_json_rounded(bs_cents(is->frequency_hz, was->frequency_hz), 2)));
    }
    bs_resonances_clear(&old);
    bs_resonances_clear(&new);
    return notes;
}

static bool present(const struct work *work, struct bs_error *error)
{
    static const char *const of_edits[] = {"edit", "start_mm", "end_mm", "new_length_mm", NULL};
    static const char *const of_notes[] = {"resonance",    "before_hz",    "before_note",
                                           "before_cents", "after_hz",     "after_note",
                                           "after_cents",  "change_cents", NULL};
    struct cli *cli = work->cli;
    double before_m = bs_bore_length_m(&work->given.bore),
           after_m = bs_bore_length_m(&work->changed.bore);
    json_t *edits = list_edits(work), *notes = list_notes(work);
    json_object_update_new(cli->result,
                           json_pack("{so so so}", "length_mm", bs_json_rounded(1000 * after_m, 3),
                                     "edits", edits, "notes", notes));
    const char *path = cli_text(cli, "output", NULL);
    struct change change = {.title = "A bore, reshaped",
                            .cents_label = "Change (cents)",
                            .model = &work->model,
                            .after_model = &work->after_model,
                            .before = &work->given.bore,
                            .after = &work->changed.bore,
                            .shown = {0, fmax(before_m, after_m)},
                            .notes = notes,
                            .after_key = "change_cents"};
    struct bs_stretch only = work->edits[0].old;
    if (work->edit_count == 1 && fabs(after_m - before_m) < 1e-4 && only.end_m > only.start_m)
        change.shown = only;
    if (!change_draw(cli, &change, error) ||
        !workshop_write(cli, &work->changed.network, &work->changed.bore, error))
        return false;
    input_report_network(cli, &work->changed);
    cli_say(cli, "%s: %.1f mm long, from %.1f mm", path ? path : "not written (see -o)",
            1000 * after_m, 1000 * before_m);
    print_table(cli, edits, of_edits);
    print_table(cli, notes, of_notes);
    return true;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    struct work work = {.cli = cli};
    bool ok = picture_check(cli, error) && input_model(cli, &work.model, error) &&
              workshop_load_instrument(cli, cli->operands[0], &work.given, error) &&
              workshop_check_output(cli, &work.given, error);
    work.before = work.given.network.bore;
    work.model.branches = &work.given.branches;
    work.model.flute = work.given.network.family == BS_FLUTE;
    ok = ok && plan_section(&work, error) && plan_slide(&work, error) &&
         plan_valves(&work, error) && apply(&work, error) && present(&work, error);
    for (size_t i = 0; i < work.edit_count; i++)
        bs_bore_clear(&work.edits[i].section);
    bs_instrument_clear(&work.given);
    bs_instrument_clear(&work.changed);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "reshape",
    .operands = "BORE|trumpet|flute",
    .summary = "Replaces a section of a bore, presses its valves or pulls its slide.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {options, source_options},
    .run = run,
};
