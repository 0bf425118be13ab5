/* The options that choose the notes, their targets and the lips that play them. */
#include "base/memory.h"
#include "bore/intonation.h"
#include "clients/design/design.h"
#include "clients/design/valves.h"

#include <math.h>
#include <string.h>

enum {
    SERIES_PEAKS = 8,
    HIGHEST_RESONANCE = 24,
};

const struct cli_option goal_options[] = {
    {"resonances", CLI_TEXT, "N,...", "the resonances to tune, counted from 1 (2,3,4,5,6,8)",
     .required = false},
    {"valves", CLI_TEXT, "FINGERING,...",
     "tune them with each of these fingerings, such as 0,2,1 (0)", .required = false},
    VALVES_OPTIONS,
    {"a4-hz", CLI_NUMBER, "F", "aim at equal temperament with this A4 (the pitch that fits best)",
     .least = 300, .most = 600},
    {"targets-hz", CLI_TEXT, "F,...", "or aim at these frequencies, one for each note",
     .required = false},
    {"like", CLI_TEXT, "BORE|IMPEDANCE", "or aim at the resonances of this instrument",
     .required = false},
    {0},
};

const struct cli_option note_lips_options[] = {
    {"played", CLI_FLAG, NULL, "tune the notes that lips play on those resonances",
     .required = false},
    {"lip-hz", CLI_TEXT, "F,...", "the lips' frequency for each note (0.82 of the resonance)",
     .required = false},
    {"lip-kg-m2", CLI_TEXT, "M,...",
     "the lips' mass per area, for each note or for all (3 at 400 Hz)", .required = false},
    {"mouth-pa", CLI_NUMBER, "P", "the pressure in the mouth (16000)", .required = false},
    {"lip-width-mm", CLI_NUMBER, "B", "the lips' width (10)", .required = false},
    {"lip-opening-mm", CLI_NUMBER, "H", "the lips' opening at rest (0.5)", .required = false},
    {"lip-q", CLI_NUMBER, "Q", "the lips' quality factor (5)", .required = false},
    {"harmonics", CLI_INTEGER, "N", "the number of harmonics to compute (6)", .least = 1,
     .most = 32},
    {0},
};

static bool read_fingerings(const struct cli *cli, struct bs_goal *goal, struct bs_error *error)
{
    char *copy = bs_copy_text(cli_text(cli, "valves", "0"));
    bool ok = true;
    for (char *rest = copy; ok && rest;)
        ok = goal->fingering_count < BS_GOAL_MOST_FINGERINGS
                 ? valves_press(&goal->valves, strsep(&rest, ","),
                                &goal->fingerings[goal->fingering_count++], error)
                 : bs_fail(error, BS_RANGE, "--valves: the limit is %d fingerings",
                           BS_GOAL_MOST_FINGERINGS);
    free(copy);
    return ok;
}

static bool read_notes(const struct cli *cli, struct bs_goal *goal, struct bs_error *error)
{
    struct numbers chosen;
    if (!numbers_read(cli, "resonances", 1, HIGHEST_RESONANCE, &chosen, error))
        return false;
    if (!chosen.count) /* players avoid the seventh */
        chosen = (struct numbers){{2, 3, 4, 5, 6, 8}, 6};
    if (chosen.count * goal->fingering_count > BS_GOAL_MOST_NOTES)
        return bs_fail(error, BS_RANGE, "--resonances and --valves: the limit is %d notes",
                       BS_GOAL_MOST_NOTES);
    for (size_t i = 0; i < chosen.count * goal->fingering_count; i++) {
        double number = chosen.values[i % chosen.count];
        if (number != floor(number))
            return bs_fail(error, BS_USAGE, "--resonances: %g is not a whole number", number);
        goal->notes[goal->note_count++] =
            (struct bs_goal_note){.fingering = i / chosen.count, .resonance = (size_t)number};
        goal->highest_resonance = BS_MAX(goal->highest_resonance, (size_t)number);
    }
    return true;
}

static bool has_enough(const char *name, const struct bs_resonances *found,
                       const struct bs_goal *goal, struct bs_error *error)
{
    return found->count >= goal->highest_resonance ||
           bs_fail(error, BS_BAD_DATA, "%s has no resonance %zu, but only %zu; see --resonances",
                   name, goal->highest_resonance, found->count);
}

static bool aim_at_scale(const struct cli *cli, const struct bs_resonances *own,
                         struct bs_goal *goal, struct bs_error *error)
{
    goal->floats = !cli_has(cli, "a4-hz");
    if (isnan(own->fundamental_hz))
        return bs_fail(error, BS_BAD_DATA, "%s has no series of resonances; give --targets-hz",
                       cli->operands[0]);
    if (goal->floats && goal->note_count < 2)
        return bs_fail(error, BS_USAGE, "a single note needs a pitch to aim at; give --a4-hz");
    bs_goal_aim_at_scale(goal, own);
    return true;
}

static bool aim_at_list(const struct cli *cli, struct bs_goal *goal, struct bs_error *error)
{
    struct numbers targets_hz;
    if (!numbers_read(cli, "targets-hz", BS_MODEL_LEAST_HZ, BS_MODEL_MOST_HZ, &targets_hz, error))
        return false;
    if (targets_hz.count != goal->note_count)
        return bs_fail(error, BS_USAGE,
                       "--targets-hz: gives %zu frequencies for %zu notes; see --resonances",
                       targets_hz.count, goal->note_count);
    for (size_t i = 0; i < goal->note_count; i++)
        goal->notes[i].target_hz = targets_hz.values[i];
    return true;
}

/* A measurement may start above the first resonance, so its peaks go by frequency. */
static double nearest_hz(const struct bs_resonances *found, double frequency_hz)
{
    double nearest = INFINITY;
    for (size_t i = 0; i < found->count; i++)
        if (fabs(found->peaks[i].frequency_hz - frequency_hz) < fabs(nearest - frequency_hz))
            nearest = found->peaks[i].frequency_hz;
    return nearest;
}

static bool aim_at_other(const struct cli *cli, const struct bs_resonances *own,
                         struct bs_goal *goal, struct bs_error *error)
{
    const char *name = cli_text(cli, "like", "");
    struct bs_instrument other = {0};
    if (!input_refuse(cli, (const char *const[]){"valves", "played", NULL}, "--like", error) ||
        !input_read_other(cli, name, &other, error))
        return false;
    struct bs_model model = *goal->valves.model;
    model.branches = &other.branches;
    model.flute = other.network.family == BS_FLUTE;
    struct bs_resonances found =
        other.bore.count
            ? bs_intonation_of(&model, &other.bore, goal->highest_resonance, BS_USUAL_A4_HZ)
            : bs_resonances_find(&other.impedance, BS_USUAL_A4_HZ);
    double reach_hz = goal->valves.model->air.speed_m_s / bs_bore_length_m(goal->valves.bore) / 4;
    bool ok = !other.bore.count || has_enough(name, &found, goal, error);
    for (struct bs_goal_note *note = goal->notes; ok && note < goal->notes + goal->note_count;
         note++) {
        double own_hz = own->peaks[note->resonance - 1].frequency_hz;
        note->target_hz = other.bore.count ? found.peaks[note->resonance - 1].frequency_hz
                                           : nearest_hz(&found, own_hz);
        if (!other.bore.count && fabs(note->target_hz - own_hz) > reach_hz)
            ok = bs_fail(error, BS_BAD_DATA, "%s has no peak near resonance %zu, at %.0f Hz", name,
                         note->resonance, own_hz);
    }
    bs_resonances_clear(&found);
    bs_instrument_clear(&other);
    return ok;
}

static bool read_lips(const struct cli *cli, struct bs_goal *goal, struct bs_error *error)
{
    struct numbers lips_hz, masses;
    if (!cli_has(cli, "played")) {
        for (const struct cli_option *option = note_lips_options; option->name; option++)
            if (cli_has(cli, option->name))
                return bs_fail(error, BS_USAGE, "--%s needs --played", option->name);
        return true;
    }
    if (!numbers_read(cli, "lip-hz", -INFINITY, INFINITY, &lips_hz, error) ||
        !numbers_read(cli, "lip-kg-m2", -INFINITY, INFINITY, &masses, error) ||
        (masses.count && !numbers_spread(&masses, "lip-kg-m2", goal->note_count, "notes", error)))
        return false;
    if (lips_hz.count && lips_hz.count != goal->note_count)
        return bs_fail(error, BS_USAGE, "--lip-hz: gives %zu frequencies for %zu notes",
                       lips_hz.count, goal->note_count);
    goal->harmonics = (size_t)cli_number(cli, "harmonics", BS_USUAL_HARMONICS);
    for (size_t i = 0; i < goal->note_count; i++) {
        struct bs_musician *musician = &goal->notes[i].musician;
        *musician = bs_musician_vm1;
        musician->lip_hz = lips_hz.count ? lips_hz.values[i] : musician->lip_hz;
        musician->lip_kg_m2 = masses.count ? masses.values[i] : musician->lip_kg_m2;
        musician->mouth_pa = cli_number(cli, "mouth-pa", musician->mouth_pa);
        musician->lip_width_mm = cli_number(cli, "lip-width-mm", musician->lip_width_mm);
        musician->lip_opening_mm = cli_number(cli, "lip-opening-mm", musician->lip_opening_mm);
        musician->lip_q = cli_number(cli, "lip-q", musician->lip_q);
        if (!bs_musician_check(musician, error))
            return false;
        musician->lip_hz *= lips_hz.count > 0;
        musician->lip_kg_m2 *= masses.count > 0;
    }
    return true;
}

bool goal_read(const struct cli *cli, const struct bs_model *model, const struct bs_bore *bore,
               struct bs_goal *goal, struct bs_error *error)
{
    *goal = (struct bs_goal){.a4_hz = cli_number(cli, "a4-hz", BS_USUAL_A4_HZ)};
    if (cli_has(cli, "a4-hz") + cli_has(cli, "targets-hz") + cli_has(cli, "like") > 1)
        return bs_fail(error, BS_USAGE, "give only one of --a4-hz, --targets-hz and --like");
    if (!valves_read(cli, model, bore, &goal->valves, error) ||
        !read_fingerings(cli, goal, error) || !read_notes(cli, goal, error))
        return false;
    struct bs_resonances own =
        bs_intonation_of(model, bore, BS_MAX(goal->highest_resonance, SERIES_PEAKS), goal->a4_hz);
    bool ok = has_enough(cli->operands[0], &own, goal, error) &&
              (cli_has(cli, "targets-hz") ? aim_at_list(cli, goal, error)
               : cli_has(cli, "like")     ? aim_at_other(cli, &own, goal, error)
                                          : aim_at_scale(cli, &own, goal, error));
    bs_resonances_clear(&own);
    return ok && read_lips(cli, goal, error);
}
