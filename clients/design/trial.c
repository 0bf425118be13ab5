#include "clients/design/trial.h"

#include "acoustics/intonation.h"
#include "base/memory.h"
#include "base/progress.h"

#include <string.h>

/* The bore with one fingering. */
struct fingered {
    struct bs_bore inner; /* up to the old section's end */
    struct bs_stretch old;
    double complex *loads_pa_s_m3; /* NULL if the section reaches the rim */
    struct bs_impedance impedance;
};

struct trial {
    const struct goal *goal;
    struct player *players;
    struct fingered bores[MOST_FINGERINGS];
};

static struct bs_impedance copy_of(const struct bs_impedance *impedance)
{
    struct bs_impedance copy = bs_impedance_make(impedance->count);
    memcpy(copy.frequencies_hz, impedance->frequencies_hz, copy.count * sizeof(double));
    memcpy(copy.values, impedance->values, copy.count * sizeof *copy.values);
    return copy;
}

/* It reaches one more resonance, in case a shorter section raises them. */
static struct bs_impedance choose_grid(const struct trial *trial, const struct bs_bore *bore)
{
    const struct bs_model *model = trial->goal->valves.model;
    struct bs_impedance grid =
        bs_intonation_grid(&model->air, bs_bore_length_m(bore), trial->goal->highest_resonance + 1);
    if (!trial->players)
        return grid;
    double high_hz = (double)trial->players->harmonics * grid.frequencies_hz[grid.count - 1];
    struct bs_resonator *resonator = bs_resonator_of_bore(model, bore, high_hz);
    bs_impedance_clear(&grid);
    grid = copy_of(&resonator->impedance);
    bs_resonator_free(resonator);
    return grid;
}

static void prepare(const struct trial *trial, double tubing_m, struct bs_stretch old,
                    struct fingered *fingered)
{
    const struct valves *valves = &trial->goal->valves;
    struct bs_bore whole = bs_bore_lengthened(valves->bore, valves->x_m, tubing_m);
    double shift_m = valves->x_m <= old.start_m ? tubing_m : 0;
    fingered->old = (struct bs_stretch){old.start_m + shift_m, old.end_m + shift_m};
    fingered->inner = bs_bore_before(&whole, fingered->old.end_m);
    fingered->impedance = choose_grid(trial, &whole);
    struct bs_bore outer = bs_bore_beyond(&whole, fingered->old.end_m);
    if (bs_bore_length_m(&outer) > 1e-6) {
        bs_model_impedance(valves->model, &outer, &fingered->impedance);
        fingered->loads_pa_s_m3 = fingered->impedance.values;
        fingered->impedance.values = bs_alloc(fingered->impedance.count, sizeof(double complex));
    }
    bs_bore_clear(&outer);
    bs_bore_clear(&whole);
}

struct trial *trial_new(const struct goal *goal, struct player *players, struct bs_stretch old,
                        struct bs_error *error)
{
    struct trial *trial = bs_alloc(1, sizeof *trial);
    trial->goal = goal;
    trial->players = players;
    double x_m = goal->valves.x_m;
    for (size_t i = 0; i < goal->fingering_count; i++) {
        if (goal->fingerings[i].tubing_m > 0 && x_m > old.start_m && x_m < old.end_m) {
            bs_error_set(error, BS_RANGE,
                         "the valves at %g mm would be within the section; see --valves-at-mm",
                         1000 * x_m);
            trial_free(trial);
            return NULL;
        }
        bs_progress("modelling", (double)i, (double)goal->fingering_count);
        prepare(trial, goal->fingerings[i].tubing_m, old, &trial->bores[i]);
    }
    return trial;
}

void trial_free(struct trial *trial)
{
    for (size_t i = 0; trial && i < MOST_FINGERINGS; i++) {
        bs_bore_clear(&trial->bores[i].inner);
        bs_impedance_clear(&trial->bores[i].impedance);
        free(trial->bores[i].loads_pa_s_m3);
    }
    free(trial);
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

static struct bs_resonator *resonator_of(const struct trial *trial, size_t fingering,
                                         struct bs_error *error)
{
    struct bs_impedance copy = copy_of(&trial->bores[fingering].impedance);
    return bs_resonator_new(&copy, &trial->goal->valves.model->air, error);
}

static bool find_pitch(struct trial *trial, struct bs_resonator *resonator, size_t note,
                       double *pitch_hz, struct bs_error *error)
{
    size_t resonance = trial->goal->notes[note].resonance;
    if (resonance > resonator->resonances.count)
        return bs_fail(error, BS_BAD_DATA, "resonance %zu is lost", resonance);
    *pitch_hz = resonator->resonances.peaks[resonance - 1].frequency_hz;
    return !trial->players || player_pitch(&trial->players[note], resonator, pitch_hz, error);
}

bool trial_pitches(struct trial *trial, const struct bs_bore *section, double *pitches_hz,
                   struct bs_error *error)
{
    const struct goal *goal = trial->goal;
    bool ok = true;
    for (size_t i = 0, note = 0; ok && i < goal->fingering_count; i++) {
        struct bs_resonator *resonator = solve(goal->valves.model, &trial->bores[i], section, error)
                                             ? resonator_of(trial, i, error)
                                             : NULL;
        for (ok = resonator; ok && note < goal->note_count && goal->notes[note].fingering == i;
             note++)
            ok = find_pitch(trial, resonator, note, &pitches_hz[note], error);
        if (!ok && goal->fingerings[i].tubing_m > 0)
            bs_error_prefix(error, "with fingering %s", goal->fingerings[i].fingering.name);
        bs_resonator_free(resonator);
    }
    return ok;
}

bool trial_is_stable(const struct trial *trial, size_t note)
{
    struct bs_error ignored;
    struct bs_resonator *resonator =
        resonator_of(trial, trial->goal->notes[note].fingering, &ignored);
    bool stable = resonator && player_is_stable(&trial->players[note], resonator);
    bs_resonator_free(resonator);
    return stable;
}
