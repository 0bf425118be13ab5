#include "clients/design/trial.h"

#include "acoustics/intonation.h"
#include "base/memory.h"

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
    struct fingered bores[MOST_FINGERINGS];
};

static void prepare(const struct goal *goal, double tubing_m, struct bs_stretch old,
                    struct fingered *fingered)
{
    const struct valves *valves = &goal->valves;
    struct bs_bore whole = bs_bore_lengthened(valves->bore, valves->x_m, tubing_m);
    double shift_m = valves->x_m <= old.start_m ? tubing_m : 0;
    fingered->old = (struct bs_stretch){old.start_m + shift_m, old.end_m + shift_m};
    fingered->inner = bs_bore_before(&whole, fingered->old.end_m);
    /* One more, in case a shorter section raises them. */
    fingered->impedance = bs_intonation_grid(&valves->model->air, bs_bore_length_m(&whole),
                                             goal->highest_resonance + 1);
    struct bs_bore outer = bs_bore_beyond(&whole, fingered->old.end_m);
    if (bs_bore_length_m(&outer) > 1e-6) {
        bs_model_impedance(valves->model, &outer, &fingered->impedance);
        fingered->loads_pa_s_m3 = fingered->impedance.values;
        fingered->impedance.values = bs_alloc(fingered->impedance.count, sizeof(double complex));
    }
    bs_bore_clear(&outer);
    bs_bore_clear(&whole);
}

struct trial *trial_new(const struct goal *goal, struct bs_stretch old, struct bs_error *error)
{
    struct trial *trial = bs_alloc(1, sizeof *trial);
    trial->goal = goal;
    double x_m = goal->valves.x_m;
    for (size_t i = 0; i < goal->fingering_count; i++) {
        if (goal->fingerings[i].tubing_m > 0 && x_m > old.start_m && x_m < old.end_m) {
            bs_error_set(error, BS_RANGE,
                         "the valves at %g mm would be within the section; see --valves-at-mm",
                         1000 * x_m);
            trial_free(trial);
            return NULL;
        }
        prepare(goal, goal->fingerings[i].tubing_m, old, &trial->bores[i]);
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

bool trial_pitches(struct trial *trial, const struct bs_bore *section, double *pitches_hz,
                   struct bs_error *error)
{
    const struct goal *goal = trial->goal;
    bool ok = true;
    for (size_t i = 0, note = 0; ok && i < goal->fingering_count; i++) {
        struct fingered *fingered = &trial->bores[i];
        struct bs_bore inner = bs_bore_before(&fingered->inner, fingered->old.start_m);
        for (size_t k = 0; k < section->count; k++)
            bs_bore_add(&inner,
                        fingered->old.start_m + (section->points[k].x_m - section->points[0].x_m),
                        section->points[k].radius_m);
        ok = bs_bore_check(&inner, error);
        struct bs_resonances found = {0};
        if (ok) {
            bs_model_impedance_into(goal->valves.model, &inner, fingered->loads_pa_s_m3,
                                    &fingered->impedance);
            found = bs_resonances_find(&fingered->impedance, BS_USUAL_A4_HZ);
        }
        for (; ok && note < goal->note_count && goal->notes[note].fingering == i; note++) {
            size_t resonance = goal->notes[note].resonance;
            ok = resonance <= found.count ||
                 bs_fail(error, BS_BAD_DATA, "resonance %zu is lost with fingering %s", resonance,
                         goal->fingerings[i].fingering.name);
            pitches_hz[note] = ok ? found.peaks[resonance - 1].frequency_hz : 0;
        }
        bs_resonances_clear(&found);
        bs_bore_clear(&inner);
    }
    return ok;
}
