#include "acoustics/settle.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

#define LONGEST_S 2.0
#define LEAST_PA 0.01
#define FADED 1e-3 /* of the mouth's pressure */
#define MOST_ROUGHNESS 0.03
#define STEADY_LEVEL 5e-4
#define STEADY_PITCH 5e-5
#define PUSH 1.03
#define WINDOW_PERIODS 12.0 /* of the lips */

/* In frames, from the lips, which move almost as a sine; 0 if they do not swing. */
static double find_period(const float *opening_m, size_t frames, double *swing_m)
{
    double mean = 0, squares = 0, first = 0, last = 0;
    for (size_t i = 0; i < frames; i++)
        mean += opening_m[i];
    mean /= (double)frames;
    for (size_t i = 0; i < frames; i++)
        squares += (opening_m[i] - mean) * (opening_m[i] - mean);
    *swing_m = sqrt(squares / (double)frames);
    size_t crossings = 0;
    bool armed = false;
    for (size_t i = 0; i < frames; i++) {
        if (armed && opening_m[i] >= mean) {
            last = (double)i - (opening_m[i] - mean) / (opening_m[i] - opening_m[i - 1]);
            first = crossings++ ? first : last;
        }
        armed = opening_m[i] < mean - (armed ? 0 : 0.5 * *swing_m);
    }
    return crossings > 2 ? (last - first) / (double)(crossings - 1) : 0;
}

/* The RMS change from one period to the next. */
static double find_change(const float *opening_m, size_t frames, double period)
{
    size_t lag = (size_t)period, count = frames - lag - 1;
    double part = period - (double)lag, squares = 0;
    for (size_t i = 0; i < count; i++) {
        const float *later = opening_m + i + lag;
        double change = later[0] + part * (later[1] - later[0]) - opening_m[i];
        squares += change * change;
    }
    return sqrt(squares / (double)count);
}

/* Under a Hann window of whole periods, which no other harmonic leaks through. */
static void find_harmonics(const float *pressure_pa, size_t frames, double period,
                           struct bs_solution *note)
{
    double span = period * floor((double)frames / period);
    double complex step = cexp(-2 * M_PI * I / period), turn = 1;
    double complex window_step = cexp(2 * M_PI * I / span), window = 1;
    size_t count = (size_t)fmin((double)note->harmonics, period / 2);
    memset(note->pressures_pa, 0, note->harmonics * sizeof *note->pressures_pa);
    for (size_t i = 0; i < (size_t)span; i++) {
        double complex term = pressure_pa[i] * (1 - creal(window));
        for (size_t n = 0; n < count; n++) {
            term *= turn;
            note->pressures_pa[n] += term;
        }
        turn *= step;
        window *= window_step;
    }
    double complex back = cexp(-I * carg(note->pressures_pa[0])), shift = 2 / span;
    for (size_t n = 0; n < count; n++) {
        shift *= back;
        note->pressures_pa[n] *= shift;
    }
    note->pressures_pa[0] = creal(note->pressures_pa[0]);
}

enum bs_outcome bs_settle_measure(const struct bs_resonator *resonator, const float *pressure_pa,
                                  const float *opening_m, size_t frames, struct bs_solution *note)
{
    double swing_m = 0, period = find_period(opening_m, frames, &swing_m);
    if (period < 2)
        return BS_SILENT;
    find_harmonics(pressure_pa, frames, period, note);
    note->f0_hz = BS_MOTION_RATE_HZ / period;
    note->regime = bs_resonator_regime(resonator, note->f0_hz);
    if (!(creal(note->pressures_pa[0]) > LEAST_PA))
        return BS_SILENT;
    return find_change(opening_m, frames, period) < MOST_ROUGHNESS * swing_m ? BS_PERIODIC
                                                                             : BS_ROUGH;
}

static struct bs_motion *begin(struct bs_resonator *resonator, const struct bs_musician *musician,
                               const struct bs_solution *start)
{
    if (start) {
        struct bs_solution pushed = *start;
        for (size_t i = 0; i < pushed.harmonics; i++)
            pushed.pressures_pa[i] *= PUSH;
        return bs_motion_new(resonator, musician, &pushed);
    }
    struct bs_motion *motion = bs_motion_new(resonator, musician, NULL);
    struct bs_motion_block block;
    struct bs_musician rising = *musician;
    for (int frames = BS_MOTION_BLOCK; frames < BS_ATTACK_S * BS_MOTION_RATE_HZ;
         frames += BS_MOTION_BLOCK) {
        rising.mouth_pa = musician->mouth_pa * frames / (BS_ATTACK_S * BS_MOTION_RATE_HZ);
        bs_motion_run(motion, &rising, &block);
    }
    return motion;
}

enum bs_outcome bs_settle(struct bs_resonator *resonator, const struct bs_musician *musician,
                          const struct bs_solution *start, struct bs_solution *note)
{
    double window_s = fmax(WINDOW_PERIODS / musician->lip_hz, 0.03);
    size_t frames = BS_MOTION_BLOCK * (size_t)ceil(window_s * BS_MOTION_RATE_HZ / BS_MOTION_BLOCK);
    float *pressure_pa = bs_alloc(2 * frames, sizeof *pressure_pa), *opening_m = pressure_pa + frames;
    struct bs_motion *motion = begin(resonator, musician, start);
    size_t harmonics = note->harmonics;
    note->harmonics = 1;
    enum bs_outcome outcome = BS_SILENT;
    double last_pa = 0, last_hz = 0;
    int calm = 0, fading = 0;
    for (int windows = 0; calm < 2 && fading < 2 && windows < fmax(LONGEST_S / window_s, 8);
         windows++) {
        for (size_t i = 0; i < frames; i += BS_MOTION_BLOCK) {
            struct bs_motion_block block;
            bs_motion_run(motion, musician, &block);
            memcpy(pressure_pa + i, block.pressure_pa, sizeof block.pressure_pa);
            memcpy(opening_m + i, block.opening_m, sizeof block.opening_m);
        }
        outcome = bs_settle_measure(resonator, pressure_pa, opening_m, frames, note);
        double level_pa = outcome == BS_SILENT ? 0 : creal(note->pressures_pa[0]);
        bool steady = outcome == BS_PERIODIC && fabs(level_pa - last_pa) < STEADY_LEVEL * level_pa &&
                      fabs(note->f0_hz - last_hz) < STEADY_PITCH * last_hz;
        calm = steady ? calm + 1 : 0;
        fading = level_pa <= fmin(last_pa, FADED * musician->mouth_pa) ? fading + 1 : 0;
        last_pa = level_pa;
        last_hz = outcome == BS_SILENT ? 0 : note->f0_hz;
    }
    note->harmonics = harmonics;
    outcome = fading ? BS_SILENT : bs_settle_measure(resonator, pressure_pa, opening_m, frames, note);
    bs_motion_free(motion);
    free(pressure_pa);
    return outcome;
}
