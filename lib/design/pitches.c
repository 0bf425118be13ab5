#include "design/pitches.h"

#include "base/memory.h"
#include "base/number.h"
#include "base/progress.h"
#include "bore/curved.h"
#include "bore/intonation.h"

#include <string.h>

/* Lower and stiffer than the paper's lips, which often have several unstable notes or none. */
#define LIP_SHARE 0.82
#define KG_M2_AT_400_HZ 3.0

/* The bore with one fingering. */
struct fingered {
    struct bs_bore inner; /* up to the old section's end, or as far as its field reaches */
    struct bs_stretch old;
    double complex *loads_pa_s_m3; /* NULL if the section reaches the rim */
    struct bs_impedance impedance;
};

struct bs_pitches {
    struct bs_goal *goal;
    struct bs_solution *first; /* each played note on the first bore; its f0 is 0 until then */
    struct fingered bores[BS_GOAL_MOST_FINGERINGS];
};

static struct bs_impedance copy_of(const struct bs_impedance *impedance)
{
    struct bs_impedance copy = bs_impedance_make(impedance->count);
    memcpy(copy.frequencies_hz, impedance->frequencies_hz, copy.count * sizeof(double));
    memcpy(copy.values, impedance->values, copy.count * sizeof *copy.values);
    return copy;
}

/* It reaches one more resonance, in case a shorter section raises them. */
static struct bs_impedance choose_grid(const struct bs_pitches *pitches, const struct bs_bore *bore)
{
    const struct bs_model *model = pitches->goal->valves.model;
    struct bs_impedance grid = bs_intonation_grid(&model->air, bs_bore_length_m(bore),
                                                  pitches->goal->highest_resonance + 1);
    if (!pitches->goal->harmonics)
        return grid;
    double high_hz = (double)pitches->goal->harmonics * grid.frequencies_hz[grid.count - 1];
    struct bs_resonator *resonator = bs_resonator_of_bore(model, bore, high_hz);
    bs_impedance_clear(&grid);
    grid = copy_of(&resonator->impedance);
    bs_resonator_free(resonator);
    return grid;
}

static void prepare(const struct bs_pitches *pitches, double tubing_m, struct bs_stretch old,
                    struct fingered *fingered)
{
    const struct bs_valves *valves = &pitches->goal->valves;
    struct bs_bore whole = bs_bore_lengthened(valves->bore, valves->x_m, tubing_m);
    double shift_m = valves->x_m <= old.start_m ? tubing_m : 0;
    fingered->old = (struct bs_stretch){old.start_m + shift_m, old.end_m + shift_m};
    double cut_m = fingered->old.end_m;
    if (valves->model->curved)
        cut_m = bs_curved_plain_x_m(&whole, valves->model->load,
                                    cut_m + 3 * bs_bore_radius_m(&whole, cut_m));
    fingered->inner = cut_m > fingered->old.end_m
                          ? bs_bore_within(&whole, (struct bs_stretch){0, cut_m})
                          : bs_bore_before(&whole, cut_m);
    fingered->impedance = choose_grid(pitches, &whole);
    struct bs_bore outer = bs_bore_beyond(&whole, cut_m);
    if (bs_bore_length_m(&outer) > 1e-6) {
        bs_model_impedance(valves->model, &outer, &fingered->impedance);
        fingered->loads_pa_s_m3 = fingered->impedance.values;
        fingered->impedance.values = bs_alloc(fingered->impedance.count, sizeof(double complex));
    }
    bs_bore_clear(&outer);
    bs_bore_clear(&whole);
}

struct bs_pitches *bs_pitches_new(struct bs_goal *goal, struct bs_stretch old,
                                  struct bs_error *error)
{
    struct bs_pitches *pitches = bs_alloc(1, sizeof *pitches);
    pitches->goal = goal;
    pitches->first = bs_alloc(goal->note_count, sizeof *pitches->first);
    double x_m = goal->valves.x_m;
    for (size_t i = 0; i < goal->fingering_count; i++) {
        if (goal->fingerings[i].tubing_m > 0 && x_m > old.start_m && x_m < old.end_m) {
            bs_error_set(error, BS_RANGE,
                         "the valves at %g mm would be within the section; see --valves-at-mm",
                         1000 * x_m);
            bs_pitches_free(pitches);
            return NULL;
        }
        bs_progress("modelling", (double)i, (double)goal->fingering_count);
        prepare(pitches, goal->fingerings[i].tubing_m, old, &pitches->bores[i]);
    }
    return pitches;
}

void bs_pitches_free(struct bs_pitches *pitches)
{
    if (!pitches)
        return;
    for (size_t i = 0; i < BS_GOAL_MOST_FINGERINGS; i++) {
        bs_bore_clear(&pitches->bores[i].inner);
        bs_impedance_clear(&pitches->bores[i].impedance);
        free(pitches->bores[i].loads_pa_s_m3);
    }
    free(pitches->first);
    free(pitches);
}

static bool solve(const struct bs_model *model, struct fingered *fingered,
                  const struct bs_bore *section, struct bs_error *error)
{
    struct bs_bore inner = bs_bore_spliced(&fingered->inner, fingered->old, section);
    bool ok = bs_bore_check(&inner, error);
    if (ok)
        bs_model_impedance_into(model, &inner, fingered->loads_pa_s_m3, &fingered->impedance);
    bs_bore_clear(&inner);
    return ok;
}

static struct bs_resonator *resonator_of(const struct bs_pitches *pitches, size_t fingering,
                                         struct bs_error *error)
{
    struct bs_impedance copy = copy_of(&pitches->bores[fingering].impedance);
    return bs_resonator_new(&copy, &pitches->goal->valves.model->air, error);
}

/* Every note gets similar lips, or the choice of lips would decide the intonation. Their frequency
 * is the same share of the resonance, and they have the same stiffness. */
static bool find_first_note(struct bs_goal_note *note, size_t harmonics,
                            struct bs_resonator *resonator, struct bs_solution *first,
                            struct bs_error *error)
{
    struct bs_musician *lips = &note->musician;
    int regime = (int)note->resonance;
    if (lips->lip_hz == 0)
        lips->lip_hz =
            bs_round(LIP_SHARE * resonator->resonances.peaks[regime - 1].frequency_hz, 1);
    if (lips->lip_kg_m2 == 0)
        lips->lip_kg_m2 = bs_round(bs_lips_as_stiff_kg_m2(KG_M2_AT_400_HZ, 400, lips->lip_hz), 3);
    struct bs_blowing blowing;
    bs_progress("finding the notes", 0, 0);
    bool ok = bs_blow(resonator, lips, harmonics, &blowing, error) &&
              (bs_blowing_prefer(&blowing, regime) ||
               bs_fail(error, BS_NOT_FOUND,
                       "lips of %g Hz and %g kg/m2 do not play regime %d at %g Pa; find lips that "
                       "do with borescan blow --regime, and give them as --lip-hz and --lip-kg-m2",
                       lips->lip_hz, lips->lip_kg_m2, regime, lips->mouth_pa));
    if (ok)
        *first = *blowing.played;
    bs_blowing_clear(&blowing);
    return ok;
}

static bool find_pitch(struct bs_pitches *pitches, struct bs_resonator *resonator, size_t index,
                       double *pitch_hz, struct bs_error *error)
{
    struct bs_goal_note *note = &pitches->goal->notes[index];
    struct bs_solution *first = &pitches->first[index];
    size_t harmonics = pitches->goal->harmonics;
    if (note->resonance > resonator->resonances.count)
        return bs_fail(error, BS_BAD_DATA, "resonance %zu disappears with this section",
                       note->resonance);
    *pitch_hz = resonator->resonances.peaks[note->resonance - 1].frequency_hz;
    if (!harmonics)
        return true;
    if (first->f0_hz == 0 && !find_first_note(note, harmonics, resonator, first, error))
        return false;
    struct bs_solution played = *first;
    bool solved = bs_harmonic_balance_solve(resonator, &note->musician, BS_FINE, &played);
    *pitch_hz = played.f0_hz;
    return (solved && played.regime == (int)note->resonance) ||
           bs_fail(error, BS_NOT_FOUND, "lips of %g Hz no longer play regime %zu",
                   note->musician.lip_hz, note->resonance);
}

bool bs_pitches_find(struct bs_pitches *pitches, const struct bs_bore *section, double *pitches_hz,
                     struct bs_error *error)
{
    const struct bs_goal *goal = pitches->goal;
    bool ok = true;
    for (size_t i = 0, note = 0; ok && i < goal->fingering_count; i++) {
        struct bs_resonator *resonator =
            solve(goal->valves.model, &pitches->bores[i], section, error)
                ? resonator_of(pitches, i, error)
                : NULL;
        for (ok = resonator; ok && note < goal->note_count && goal->notes[note].fingering == i;
             note++)
            ok = find_pitch(pitches, resonator, note, &pitches_hz[note], error);
        if (!ok && goal->fingerings[i].tubing_m > 0)
            bs_error_prefix(error, "with fingering %s", goal->fingerings[i].name);
        bs_resonator_free(resonator);
    }
    return ok;
}

bool bs_pitches_is_stable(const struct bs_pitches *pitches, size_t note)
{
    const struct bs_goal_note *wanted = &pitches->goal->notes[note];
    struct bs_error ignored;
    struct bs_blowing blowing = {0};
    struct bs_resonator *resonator = resonator_of(pitches, wanted->fingering, &ignored);
    bs_progress("trying the notes in time", 0, 0);
    bool stable =
        resonator &&
        bs_blow(resonator, &wanted->musician, pitches->goal->harmonics, &blowing, &ignored) &&
        bs_blowing_prefer(&blowing, (int)wanted->resonance) && blowing.played->stable;
    bs_blowing_clear(&blowing);
    bs_resonator_free(resonator);
    return stable;
}
