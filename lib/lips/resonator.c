#include "lips/resonator.h"

#include "base/memory.h"
#include "lips/reflection_function.h"

#include <math.h>

#define LOW_HZ 10.0
#define LEAST_HIGH_HZ 6000.0
#define SPARSE_HZ 2500.0 /* above this the bell lets the sound out, and harmonics are weak */
#define STEPS_PER_HALF_WIDTH 3.0
#define FLAT_SHARE 0.97
#define MOST_ACTIVE_SHARE 0.75
enum {
    PLAYED_PEAKS = 10,
    SEARCH_POWER = 7, /* transforms this short are run thousands of times */
};

static struct bs_resonator *assemble(struct bs_impedance impedance, const struct bs_air *air)
{
    struct bs_resonator *resonator = bs_alloc(1, sizeof *resonator);
    const double *hz = impedance.frequencies_hz;
    struct bs_resonances found = bs_resonances_find(&impedance, BS_USUAL_A4_HZ);
    double top_hz =
        found.count ? found.peaks[BS_MIN(found.count, PLAYED_PEAKS) - 1].frequency_hz : INFINITY;
    double logs = 0, weights = 0;
    for (size_t i = 1; i < impedance.count && hz[i] <= top_hz; i++) {
        logs += (hz[i] - hz[i - 1]) * log(fmax(bs_squared(impedance.values[i]), 1)) / 2;
        weights += hz[i] - hz[i - 1];
    }
    *resonator = (struct bs_resonator){.impedance = impedance,
                                       .air = *air,
                                       .resonances = found,
                                       .first_regime = 1,
                                       .low_hz = hz[0],
                                       .high_hz = hz[impedance.count - 1],
                                       .typical_pa_s_m3 = weights > 0 ? exp(logs / weights) : 1};
    resonator->shares = bs_alloc(impedance.count, sizeof *resonator->shares);
    for (size_t i = 0; i < impedance.count; i++)
        resonator->shares[i] = 1 / (1 + impedance.values[i] / resonator->typical_pa_s_m3);
    if (found.count >= 3) {
        int third = found.odd_only ? (found.peaks[2].harmonic + 1) / 2 : found.peaks[2].harmonic;
        int room = (int)fmin(ceil(found.clear_from_hz / found.fundamental_hz - 0.4), 1e6);
        resonator->first_regime = 1 + BS_MAX(BS_MIN(third - 3, room), 0);
    }
    return resonator;
}

struct bs_resonator *bs_resonator_new(struct bs_impedance *impedance, const struct bs_air *air,
                                      struct bs_error *error)
{
    struct bs_impedance taken = *impedance;
    *impedance = (struct bs_impedance){0};
    double active = 0, all = 0;
    for (size_t i = 0; i < taken.count; i++) {
        active += fmax(-creal(taken.values[i]), 0);
        all += fabs(creal(taken.values[i]));
    }
    if (taken.count < 4)
        bs_error_set(error, BS_BAD_DATA, "%zu frequencies are too few for the model of the lips",
                     taken.count);
    else if (active >= MOST_ACTIVE_SHARE * all)
        bs_error_set(error, BS_BAD_DATA,
                     "the real part is negative or zero, which makes no physical sense; check the "
                     "sign and the columns of the impedance");
    else
        return assemble(taken, air);
    bs_impedance_clear(&taken);
    return NULL;
}

/* Half the width that wall losses give a resonance, per root hertz. */
static double half_width(const struct bs_air *air, const struct bs_bore *bore)
{
    double sum = 0;
    for (const struct bs_bore_point *at = bore->points + 1; at < bore->points + bore->count; at++)
        sum += (at->x_m - at[-1].x_m) * 2 / (at->radius_m + at[-1].radius_m);
    double radius_m = fmin(fmax(bs_bore_length_m(bore) / sum, 0.004), 0.03);
    return creal(bs_tube_at(air, radius_m, 400).propagation_per_m) / sqrt(400) * air->speed_m_s /
           (2 * M_PI);
}

struct bs_resonator *bs_resonator_of_bore(const struct bs_model *model, const struct bs_bore *bore,
                                          double high_hz)
{
    high_hz = fmin(fmax(high_hz, LEAST_HIGH_HZ), BS_MODEL_MOST_HZ);
    /* Steps grow as sqrt(f) (1 + f / SPARSE_HZ), so they are even in this angle. */
    double first = atan(sqrt(LOW_HZ / SPARSE_HZ)), last = atan(sqrt(high_hz / SPARSE_HZ));
    double step = half_width(&model->air, bore) / STEPS_PER_HALF_WIDTH / (2 * sqrt(SPARSE_HZ));
    size_t steps = (size_t)ceil((last - first) / step);
    struct bs_impedance impedance = bs_impedance_make(steps + 1);
    for (size_t i = 0; i < steps; i++)
        impedance.frequencies_hz[i] =
            SPARSE_HZ * pow(tan(first + (last - first) * (double)i / (double)steps), 2);
    impedance.frequencies_hz[steps] = high_hz;
    bs_model_impedance(model, bore, &impedance);
    struct bs_resonator *resonator = assemble(impedance, &model->air);
    resonator->guide = bs_model_waveguide(model, bore);
    return resonator;
}

void bs_resonator_free(struct bs_resonator *resonator)
{
    if (!resonator)
        return;
    bs_impedance_clear(&resonator->impedance);
    bs_resonances_clear(&resonator->resonances);
    for (size_t i = 0; i < BS_COUNT(resonator->transforms); i++)
        bs_fft_free(resonator->transforms[i]);
    bs_reflection_function_free(resonator->reflectance);
    free(resonator->shares);
    bs_waveguide_clear(&resonator->guide);
    free(resonator);
}

double complex bs_resonator_share(const struct bs_resonator *resonator, double frequency_hz)
{
    struct bs_impedance shares = resonator->impedance;
    shares.values = resonator->shares;
    return bs_impedance_at(&shares,
                           BS_MIN(BS_MAX(frequency_hz, resonator->low_hz), resonator->high_hz));
}

double complex bs_resonator_impedance(const struct bs_resonator *resonator, double frequency_hz)
{
    return resonator->typical_pa_s_m3 *
           (bs_reciprocal(bs_resonator_share(resonator, frequency_hz)) - 1);
}

double complex bs_resonator_exact(const struct bs_resonator *resonator, double frequency_hz)
{
    if (!resonator->guide.count || frequency_hz < resonator->low_hz ||
        frequency_hz > resonator->high_hz)
        return bs_resonator_impedance(resonator, frequency_hz);
    struct bs_tone tone = bs_tone_make(&resonator->air, frequency_hz, 0);
    return bs_waveguide_impedance(&resonator->guide, &tone);
}

int bs_resonator_regime(const struct bs_resonator *resonator, double f0_hz)
{
    size_t below = 0;
    while (below < resonator->resonances.count &&
           FLAT_SHARE * resonator->resonances.peaks[below].frequency_hz <= f0_hz)
        below++;
    return below ? resonator->first_regime + (int)below - 1 : 0;
}

const struct bs_resonance *bs_resonator_peak(const struct bs_resonator *resonator, int regime)
{
    int index = regime - resonator->first_regime;
    return index >= 0 && (size_t)index < resonator->resonances.count
               ? &resonator->resonances.peaks[index]
               : NULL;
}

struct bs_fft *bs_resonator_transform(struct bs_resonator *resonator, size_t least)
{
    size_t power = 2;
    while ((size_t)1 << power < least)
        power++;
    if (!resonator->transforms[power])
        resonator->transforms[power] =
            (power <= SEARCH_POWER ? bs_fft_new : bs_fft_new_brief)((size_t)1 << power);
    return resonator->transforms[power];
}
