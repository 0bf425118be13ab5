#include "analysis/difference.h"

#include "base/memory.h"

#include <math.h>

#define LOW_HZ 80.0
#define SLOPE_HZ 1.5         /* to each side, for the impedance's slope */
#define MOST_WEATHER 0.03    /* of the speed of sound: about 18 K */
#define LEAST_CLEAR 0.003    /* RMS: no sensor repeats itself much better */
#define WEATHER_RESIDUE 0.8  /* other air also has other losses */
#define WEATHER_AS_FLAW 0.35 /* the most of those that looks like one leak */
#define SMALL_PART 0.1       /* of the squares */
enum {
    LEAST_BINS = 30,
    WEATHER_STEPS = 4,
};

struct pair {
    const struct bs_impedance *first, *second;
    /* Between samples, Z / (Z + usual) is much smoother than Z. */
    double usual;
    struct bs_impedance shares[2];
    double ratio; /* of the second's speed of sound to the first's */
};

static double last_hz(const struct bs_impedance *impedance)
{
    return impedance->frequencies_hz[impedance->count - 1];
}

static struct pair pair_make(const struct bs_impedance *first, const struct bs_impedance *second,
                             double top_hz)
{
    double logs = 0, count = 0;
    for (size_t i = 0; i < first->count && first->frequencies_hz[i] <= top_hz; i++) {
        logs += first->frequencies_hz[i] >= LOW_HZ ? log(cabs(first->values[i]) + 1e-9) : 0;
        count += first->frequencies_hz[i] >= LOW_HZ;
    }
    struct pair pair = {first, second, exp(logs / fmax(count, 1)), {*first, *second}, 1};
    for (struct bs_impedance *side = pair.shares; side < pair.shares + 2; side++) {
        const double complex *values = side->values;
        side->values = bs_alloc(side->count, sizeof *values);
        for (size_t i = 0; i < side->count; i++)
            side->values[i] = values[i] / (values[i] + pair.usual);
    }
    return pair;
}

static double complex value_at(const struct pair *pair, size_t side, double hz)
{
    const struct bs_impedance *shares = &pair->shares[side];
    double complex share =
        bs_impedance_at(shares, fmin(fmax(side ? hz * pair->ratio : hz, shares->frequencies_hz[0]),
                                     last_hz(shares)));
    return pair->usual * share / (1 - share);
}

static double complex weight_of(double usual, double complex one, double complex other)
{
    return 2 * usual / ((one + usual) * (other + usual));
}

static double stated_squared(const struct bs_impedance *impedance, double hz)
{
    size_t i = 0;
    for (size_t end = impedance->count - 1; impedance->uncertainties && i < end;)
        if (impedance->frequencies_hz[(i + end) / 2] < hz)
            i = (i + end) / 2 + 1;
        else
            end = (i + end) / 2;
    return impedance->uncertainties
               ? pow(impedance->uncertainties[i] * cabs(impedance->values[i]), 2)
               : 0;
}

/* The noise's power round a sample of the first: from a fourth difference, which the bores hardly
 * have, or as it is stated if that is more. */
static void add_noise(const struct pair *pair, size_t index, double *powers)
{
    static const double shares[] = {1, -4, 6, -4, 1};
    const struct bs_impedance *first = pair->first, *second = pair->second;
    double coarser = (last_hz(second) - second->frequencies_hz[0]) / (double)second->count /
                     ((last_hz(first) - first->frequencies_hz[0]) / (double)first->count);
    size_t stride = (size_t)fmin(fmax(round(coarser), 1), (double)(first->count - 1) / 4);
    size_t from = BS_MIN(index - BS_MIN(index, 2 * stride), first->count - 1 - 4 * stride);
    double complex sum = 0;
    for (size_t k = 0; k < BS_COUNT(shares); k++) {
        double complex one = first->values[from + k * stride];
        double complex other = value_at(pair, 1, first->frequencies_hz[from + k * stride]);
        sum += shares[k] * weight_of(pair->usual, one, other) * (other - one);
    }
    double hz = first->frequencies_hz[index];
    powers[0] += pow(cabs(sum), 2) / 70;
    powers[1] += pow(cabs(weight_of(pair->usual, first->values[index], value_at(pair, 1, hz))), 2) *
                 (stated_squared(first, hz) + stated_squared(second, hz * pair->ratio));
}

void bs_difference_add_bin(struct bs_least_squares *problem, const struct bs_difference_bin *bin,
                           const double complex *more)
{
    double real[BS_MOST_TERMS], imaginary[BS_MOST_TERMS];
    for (size_t i = 0; i < problem->terms; i++) {
        double complex term =
            bs_times(bin->weight, i < BS_COMMON_TERMS ? bin->common[i] : more[i - BS_COMMON_TERMS]);
        real[i] = creal(term);
        imaginary[i] = cimag(term);
    }
    double complex difference = bs_times(bin->weight, bin->difference);
    bs_least_squares_add(problem, real, creal(difference));
    bs_least_squares_add(problem, imaginary, cimag(difference));
}

double bs_difference_better_ratio(const struct bs_difference *difference, const double *unknowns)
{
    return fmin(fmax(difference->ratio - 4 * SLOPE_HZ * unknowns[2], 1 - MOST_WEATHER),
                1 + MOST_WEATHER);
}

/* Gives a better ratio. */
static double fill(const struct bs_air *air, const struct pair *pair, double top_hz,
                   struct bs_difference *found)
{
    const struct bs_impedance *first = pair->first, *second = pair->second;
    double low_hz = fmax(
        LOW_HZ, fmax(first->frequencies_hz[0], second->frequencies_hz[0] / pair->ratio) + SLOPE_HZ);
    double high_hz = fmin(top_hz, fmin(last_hz(first), last_hz(second) / pair->ratio) - SLOPE_HZ);
    size_t count = 0, indices[BS_DIFFERENCE_MOST_BINS];
    double noises[2] = {0, 0}, unknowns[BS_MOST_TERMS];
    for (size_t i = 0; i < first->count && count < BS_DIFFERENCE_MOST_BINS; i++) {
        double hz = first->frequencies_hz[i];
        if (hz > high_hz ||
            hz < low_hz + (high_hz - low_hz) * (double)count / BS_DIFFERENCE_MOST_BINS)
            continue;
        double complex one = first->values[i], other = value_at(pair, 1, hz), slope = 0;
        for (int side = -1; side <= 1; side += 2)
            slope += side * (value_at(pair, 0, hz + side * SLOPE_HZ) +
                             value_at(pair, 1, hz + side * SLOPE_HZ));
        indices[count] = i;
        found->bins[count++] =
            (struct bs_difference_bin){.tone = bs_tone_make(air, hz, 0),
                                       .difference = other - one,
                                       .common = {one + other, I * (one + other), hz * slope},
                                       .waves = {{one, -1}, {other, -1}}};
    }
    found->count = count < LEAST_BINS ? 0 : count;
    struct bs_least_squares problem = {.terms = BS_COMMON_TERMS};
    for (size_t i = 0; i < found->count; i++) {
        struct bs_difference_bin *bin = &found->bins[i];
        bin->weight = weight_of(pair->usual, bin->waves[0].pressure, bin->waves[1].pressure);
        bs_difference_add_bin(&problem, bin, bin->common);
        add_noise(pair, indices[i], noises);
    }
    found->squares = bs_least_squares_solve(problem, unknowns);
    found->noise = fmax(noises[0], noises[1]);
    found->ratio = pair->ratio;
    double better = bs_difference_better_ratio(found, unknowns), weather = better - 1;
    found->speed_ratio = better;
    found->least_flaw =
        fmax(found->noise, (double)count * pow(hypot(LEAST_CLEAR, WEATHER_AS_FLAW * weather), 2));
    found->least_clear =
        fmax(found->noise, (double)count * pow(hypot(LEAST_CLEAR, WEATHER_RESIDUE * weather), 2));
    return better;
}

/* The common terms allow only for a small change of the air. For a larger one, the second's
 * frequencies are scaled first. A flaw can shift the peaks too, so that must clearly help. */
struct bs_difference *bs_difference_new(const struct bs_air *air, const struct bs_impedance *first,
                                        const struct bs_impedance *second, double top_hz,
                                        double ratio)
{
    struct bs_difference *plain = bs_alloc(1, sizeof *plain), *scaled = bs_alloc(1, sizeof *scaled);
    struct pair pair = pair_make(first, second, top_hz);
    pair.ratio = isnan(ratio) ? 1 : ratio;
    pair.ratio = fill(air, &pair, top_hz, plain);
    for (int step = 0; isnan(ratio) && step < WEATHER_STEPS; step++)
        pair.ratio = fill(air, &pair, top_hz, scaled);
    bool helps = scaled->count && fabs(scaled->ratio - 1) < 0.99 * MOST_WEATHER &&
                 scaled->squares < 0.8 * plain->squares;
    free(pair.shares[0].values);
    free(pair.shares[1].values);
    free(helps ? plain : scaled);
    return helps ? scaled : plain;
}

struct bs_account bs_difference_account(const struct bs_difference *difference, double left)
{
    if (!difference->count)
        return (struct bs_account){NAN, NAN, NAN, false, false, NAN, NAN, NAN};
    double count = (double)difference->count, excess = difference->squares - difference->noise;
    left = fmin(left, difference->squares);
    return (struct bs_account){.whole = sqrt(difference->squares / count),
                               .unexplained = sqrt(left / count),
                               .noise = sqrt(difference->noise / count),
                               .differs = excess > difference->least_clear,
                               .open = left - difference->noise >
                                       fmax(difference->least_clear, SMALL_PART * excess),
                               .low_hz = difference->bins->tone.frequency_hz,
                               .high_hz = difference->bins[difference->count - 1].tone.frequency_hz,
                               .air_cents = 1200 * log2(difference->speed_ratio)};
}
