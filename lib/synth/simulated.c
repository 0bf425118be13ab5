#include "synth/simulated.h"

#include "acoustics/blowing.h"
#include "acoustics/threshold.h"
#include "base/memory.h"
#include "base/number.h"
#include "dsp/fade.h"
#include "synth/onset.h"

#include <math.h>
#include <string.h>

enum {
    FIRST_REGIME = 2, /* a brass instrument's first resonance is not played */
    MOST_HARMONICS = 48,
    MOST_HALVINGS = 8,
    LIP_STEPS = 18,
};

#define LEVEL_STEP_DB 2.0
#define RANGE_DB 36.0
#define PRESSURE_STEP 0.15 /* of its logarithm */
#define LIP_STEP 0.02 /* of its logarithm, down from the resonance */
#define NOTE_S 0.4

struct bs_simulation bs_simulation_defaults(const struct bs_bore *bore)
{
    struct bs_simulation simulation = {
        .musician = bs_musician_vm1,
        .outside = {.bore = bore, .distance_m = 1, .cutoff_hz = BS_USUAL_CUTOFF_HZ},
        .low_hz = BS_CONTOUR_LEAST_HZ,
        .high_hz = BS_CONTOUR_MOST_HZ,
        .attack_s = BS_USUAL_ATTACK_S,
    };
    simulation.musician.lip_kg_m2 = 0.66;
    simulation.musician.mouth_pa = 20000;
    return simulation;
}

/* Doubles the harmonics for as long as the solver follows. */
static void widen(struct bs_resonator *resonator, const struct bs_musician *musician,
                  struct bs_solution *solution)
{
    double top_hz = fmin(BS_SIMULATED_TOP_HZ, resonator->high_hz);
    size_t most = (size_t)fmin(MOST_HARMONICS, top_hz / solution->f0_hz);
    while (solution->harmonics < most) {
        struct bs_solution wider = *solution;
        wider.harmonics = BS_MIN(2 * solution->harmonics, most);
        for (size_t i = solution->harmonics; i < wider.harmonics; i++)
            wider.pressures_pa[i] = 0;
        if (!bs_balance_solve(resonator, musician, BS_FINE, &wider))
            return;
        *solution = wider;
    }
}

static struct bs_voice_spectrum hear(const struct bs_resonator *resonator,
                                     const struct bs_outside *outside,
                                     const struct bs_solution *solution)
{
    double amplitudes_pa[BS_MOST_HARMONICS], phases_rad[BS_MOST_HARMONICS], power = 0;
    bs_outside_harmonics(outside, &resonator->air, solution, amplitudes_pa, phases_rad);
    for (size_t i = 0; i < solution->harmonics; i++)
        power += amplitudes_pa[i] * amplitudes_pa[i] / 2;
    return bs_voice_spectrum_make(sqrt(power), amplitudes_pa, solution->harmonics);
}

/* A decrescendo, each solution the guess for the next. Near the threshold the level falls ever
 * faster, so the steps shorten. Gives the least pressure that sounded. */
static double add_dynamics(struct bs_voice_pitch *pitch, struct bs_resonator *resonator,
                           const struct bs_outside *outside, struct bs_musician musician,
                           struct bs_solution solution)
{
    struct bs_voice_spectrum last = hear(resonator, outside, &solution);
    double floor_rms = last.rms / bs_db_amplitude(RANGE_DB);
    bs_voice_add_spectrum(pitch, &last);
    for (int halvings = 0; halvings <= MOST_HALVINGS && last.rms > floor_rms;) {
        struct bs_musician softer = musician;
        struct bs_solution next = solution;
        struct bs_voice_spectrum heard = {0};
        softer.mouth_pa *= exp(-ldexp(PRESSURE_STEP, -halvings));
        if (bs_balance_solve(resonator, &softer, BS_FINE, &next) && next.regime == solution.regime)
            heard = hear(resonator, outside, &next);
        if (heard.rms >= last.rms || heard.rms * bs_db_amplitude(2 * LEVEL_STEP_DB) < last.rms) {
            halvings++;
            continue;
        }
        musician = softer;
        solution = next;
        last = heard;
        if (heard.rms * bs_db_amplitude(LEVEL_STEP_DB) < pitch->spectra[0].rms)
            bs_voice_add_spectrum(pitch, &heard);
    }
    return musician.mouth_pa;
}

/* A tongued note in the time domain, as it is heard outside; free() it. */
static float *tongue(struct bs_resonator *resonator, const struct bs_outside *outside,
                     const struct bs_musician *musician, size_t frames)
{
    struct bs_fft *fft = bs_fft_new_brief(bs_fft_good_size(frames * 5 / 4));
    memset(fft->time, 0, fft->size * sizeof *fft->time);
    struct bs_motion *motion = bs_motion_new(resonator, musician, NULL);
    for (size_t done = 0; done < frames; done += BS_MOTION_BLOCK) {
        struct bs_musician now = *musician;
        struct bs_motion_block block;
        now.mouth_pa *= fmin(1, (double)(done + BS_MOTION_BLOCK) / BS_MOTION_RATE_HZ / BS_ATTACK_S);
        bs_motion_run(motion, &now, &block);
        for (size_t i = 0; i < BS_MOTION_BLOCK; i++)
            fft->time[done + i] = block.pressure_pa[i] * bs_fade((double)(done + i), (double)frames,
                                                                 0.9 * (double)frames);
    }
    bs_motion_free(motion);
    bs_fft_forward(fft);

    double bin_hz = BS_MOTION_RATE_HZ / (double)fft->size;
    double top_hz = fmin(BS_SIMULATED_TOP_HZ, resonator->high_hz);
    size_t count = (size_t)(top_hz / bin_hz);
    double *frequencies_hz = bs_alloc(count, sizeof *frequencies_hz);
    double complex *gains = bs_alloc(fft->bins, sizeof *gains);
    for (size_t i = 0; i < count; i++)
        frequencies_hz[i] = (double)(i + 1) * bin_hz;
    bs_outside_gains(outside, &resonator->air, frequencies_hz, count, gains + 1);
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] *= gains[bin] * bs_fade((double)bin * bin_hz, top_hz, 0.9 * top_hz);
    bs_fft_inverse(fft);

    float *samples = bs_alloc(frames, sizeof *samples);
    for (size_t i = 0; i < frames; i++)
        samples[i] = (float)fft->time[i];
    free(frequencies_hz);
    free(gains);
    bs_fft_free(fft);
    return samples;
}

static void add_attack(struct bs_voice_pitch *pitch, struct bs_resonator *resonator,
                       const struct bs_simulation *simulation, const struct bs_musician *musician)
{
    size_t frames = BS_MOTION_BLOCK * (size_t)(NOTE_S * BS_MOTION_RATE_HZ / BS_MOTION_BLOCK);
    float *samples = tongue(resonator, &simulation->outside, musician, frames);
    struct bs_mono sound = {samples, frames, (int)BS_MOTION_RATE_HZ};
    struct bs_contour_settings settings = BS_CONTOUR_DEFAULTS;
    settings.low_hz = pitch->frequency_hz / 1.2;
    settings.high_hz = pitch->frequency_hz * 1.2;
    struct bs_contour contour = bs_contour_find(&sound, &settings);
    struct bs_held note = {.hz = pitch->frequency_hz, .end = contour.count * 3 / 4};
    note.first = note.end - 1;
    for (size_t i = 0; i < contour.count / 2; i++)
        note.onset = contour.points[i].tongued ? i : note.onset;
    struct bs_voice_attack attack = bs_onset_cut(&sound, &contour, &note, simulation->attack_s);
    if (attack.frames)
        bs_voice_set_attack(pitch, &attack);
    free(attack.samples);
    free(samples);
    bs_contour_clear(&contour);
}

static void even_out(struct bs_voice_pitch *pitch)
{
    double gain =
        bs_db_amplitude(BS_SIMULATED_LOUD_DB) / pitch->spectra[pitch->spectrum_count - 1].rms;
    for (size_t i = 0; i < pitch->spectrum_count; i++)
        pitch->spectra[i].rms *= gain;
    for (size_t i = 0; i < pitch->attack.frames; i++)
        pitch->attack.samples[i] *= (float)gain;
    pitch->attack.end.rms *= gain;
}

/* The lips' frequency at which the regime starts most easily, as a player would learn it. Such lips
 * play down to nothing; others stop suddenly. */
static bool tune_lips(const struct bs_resonator *resonator, int number, struct bs_musician *musician)
{
    double peak_hz = bs_resonator_peak(resonator, number)->frequency_hz, least_pa = INFINITY;
    struct bs_musician trial = *musician;
    for (int step = 0; step < LIP_STEPS; step++) {
        size_t count = 0;
        trial.lip_hz = round(10 * peak_hz * exp(-LIP_STEP * step)) / 10;
        struct bs_threshold *thresholds = bs_thresholds_find(resonator, &trial, &count);
        for (size_t i = 0; i < count; i++)
            if (thresholds[i].regime == number && thresholds[i].mouth_pa < least_pa) {
                least_pa = thresholds[i].mouth_pa;
                musician->lip_hz = trial.lip_hz;
            }
        free(thresholds);
    }
    return least_pa < musician->mouth_pa;
}

/* Lips so light that a hard attack plays another note are made heavier, and lips too heavy to
 * sound lighter. */
static bool find_lips(struct bs_resonator *resonator, int number, struct bs_musician *musician,
                      struct bs_solution *loudest)
{
    static const double masses[] = {1, 2, 4, 0.5, 8, 16, 0.25, 32, 0.1};
    double own_kg_m2 = musician->lip_kg_m2;
    struct bs_error ignored;
    for (size_t i = 0; i < BS_COUNT(masses); i++) {
        musician->lip_kg_m2 = own_kg_m2 * masses[i];
        *loudest = (struct bs_solution){.harmonics = BS_USUAL_HARMONICS};
        if (tune_lips(resonator, number, musician) && bs_musician_check(musician, &ignored) &&
            bs_settle(resonator, musician, NULL, loudest) == BS_PERIODIC &&
            loudest->regime == number && bs_balance_solve(resonator, musician, BS_FINE, loudest))
            return true;
    }
    return false;
}

static void add_regime(struct bs_voice *voice, struct bs_resonator *resonator,
                       const struct bs_simulation *simulation, int number,
                       struct bs_simulated_regime *regime)
{
    struct bs_solution loudest;
    *regime = (struct bs_simulated_regime){.tried = true, .musician = simulation->musician};
    regime->plays = find_lips(resonator, number, &regime->musician, &loudest);
    if (!regime->plays)
        return;
    widen(resonator, &regime->musician, &loudest);
    regime->frequency_hz = loudest.f0_hz;
    struct bs_voice_pitch *pitch = bs_voice_add_pitch(voice, loudest.f0_hz);
    regime->softest_mouth_pa =
        add_dynamics(pitch, resonator, &simulation->outside, regime->musician, loudest);
    add_attack(pitch, resonator, simulation, &regime->musician);
    even_out(pitch);
}

bool bs_voice_simulate(struct bs_resonator *resonator, const struct bs_simulation *simulation,
                       struct bs_voice *voice,
                       struct bs_simulated_regime regimes[BS_SIMULATED_LAST_REGIME + 1],
                       struct bs_error *error)
{
    *voice = (struct bs_voice){0};
    memset(regimes, 0, (BS_SIMULATED_LAST_REGIME + 1) * sizeof *regimes);
    if (!bs_musician_check(&simulation->musician, error))
        return false;
    for (int number = FIRST_REGIME; number <= BS_SIMULATED_LAST_REGIME; number++) {
        const struct bs_resonance *peak = bs_resonator_peak(resonator, number);
        if (simulation->progress)
            simulation->progress((number - FIRST_REGIME) / (BS_SIMULATED_LAST_REGIME - 1.0));
        if (peak && peak->frequency_hz >= simulation->low_hz &&
            peak->frequency_hz <= simulation->high_hz)
            add_regime(voice, resonator, simulation, number, &regimes[number]);
    }
    return voice->pitch_count > 0 ||
           bs_fail(error, BS_NOT_FOUND, "nothing sounds at %g Pa in regimes %d to %d, between %g and %g Hz",
                   simulation->musician.mouth_pa, FIRST_REGIME, BS_SIMULATED_LAST_REGIME, simulation->low_hz, simulation->high_hz);
}
