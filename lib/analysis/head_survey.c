/* What the loads tell of the head itself: its errors, its usable band and its geometry. */
#include "analysis/head_map.h"

#include "base/memory.h"
#include "bore/radiation.h"
#include "dsp/fft.h"
#include "numeric/fitting.h"

#include <math.h>
#include <string.h>

enum {
    PER_OCTAVE = 48,
    EXCESS_REACH = 8, /* residuals are pooled over this many frequencies to each side */
    LEAST_BAND = PER_OCTAVE / 2,
    DISTANCE_STEPS = 415, /* up to 0.8 m */
};

#define UNCHECKED_EXCESS 0.002   /* assumed where no equation is left over to show it */
#define UNCAPPED_PLANE_SD_M 5e-5 /* of the reference plane, which only a cap fixes */
#define FITTED_LENGTH_SD_M 1e-5
/* A length that was not fitted is uncertain by a ruler, and by a kelvin of the air. */
#define LISTED_LENGTH_SD_M 5e-4
#define LISTED_LENGTH_SD 0.002
#define NEAREST_M (-0.03)
#define DISTANCE_STEP_M 0.002

static double top_hz(const struct bs_head *head)
{
    struct bs_air air = bs_air_at(head->celsius, head->humidity_percent);
    return fmin(fmin(bs_plane_wave_limit_hz(&air, bs_head_radius_m(head)), BS_HEAD_MOST_HZ),
                0.45 * head->loads[0].response.rate_hz);
}

void bs_head_survey_start(struct head_survey *survey, const struct bs_head *head)
{
    size_t count = (size_t)(PER_OCTAVE * log2(top_hz(head) / BS_HEAD_LEAST_HZ)) + 1;
    *survey = (struct head_survey){.head = head,
                                   .air = bs_air_at(head->celsius, head->humidity_percent),
                                   .radius_m = bs_head_radius_m(head),
                                   .signals = BS_MAX(head->loads[0].response.channels, 2),
                                   .count = count,
                                   .excesses = bs_alloc(count, sizeof(double)),
                                   .uncertainties = bs_alloc(count, sizeof(double))};
    bs_head_survey_extend(survey, NULL, 0);
}

void bs_head_survey_extend(struct head_survey *survey, const double *others_hz, size_t other_count)
{
    const struct bs_head *head = survey->head;
    size_t count = survey->count;
    survey->total = count + other_count;
    survey->frequencies_hz = bs_resize(survey->frequencies_hz, survey->total, sizeof(double));
    for (size_t i = 0; i < survey->total; i++)
        survey->frequencies_hz[i] =
            i < count ? BS_HEAD_LEAST_HZ * exp2((double)i / PER_OCTAVE) : others_hz[i - count];
    for (size_t i = 0; i < head->load_count; i++) {
        free(survey->samples[i]);
        survey->samples[i] =
            bs_head_spectrum(&head->loads[i].response, survey->frequencies_hz, survey->total);
    }
}

void bs_head_survey_clear(struct head_survey *survey)
{
    for (size_t i = 0; i < BS_HEAD_MOST_LOADS; i++)
        free(survey->samples[i]);
    free(survey->frequencies_hz);
    free(survey->excesses);
    free(survey->uncertainties);
}

size_t bs_head_survey_index(const struct head_survey *survey, double frequency_hz)
{
    double index = round(PER_OCTAVE * log2(frequency_hz / BS_HEAD_LEAST_HZ));
    return (size_t)fmin(fmax(index, 0), (double)survey->count - 1);
}

struct head_problem bs_head_survey_problem(const struct head_survey *survey, size_t index,
                                           double excess)
{
    struct head_problem problem = {
        .signals = survey->signals, .loads = survey->head->load_count, .excess = excess};
    for (size_t i = 0; i < problem.loads; i++)
        problem.samples[i] = &survey->samples[i][index];
    return problem;
}

void bs_head_survey_solve(const struct head_survey *survey, size_t index, double excess,
                          struct head_map *map)
{
    const struct bs_head *head = survey->head;
    double frequency_hz = survey->frequencies_hz[index];
    struct bs_tube line = bs_tube_at(&survey->air, survey->radius_m, frequency_hz);
    struct head_problem problem = bs_head_survey_problem(survey, index, excess);
    for (size_t i = 0; i < problem.loads; i++) {
        struct head_tube tube = {head->loads[i].length_m, head->loads[i].radius_m,
                                 head->loss_factor, 0};
        problem.reflections[i] = bs_head_reflection(survey, &line, frequency_hz, &tube);
    }
    bs_head_map_solve(map, &problem);
}

double bs_head_survey_variance(const struct head_survey *survey, size_t index,
                               const struct head_map *map, const struct head_estimate *estimate)
{
    const struct bs_air *air = &survey->air;
    double omega = 2 * M_PI * survey->frequencies_hz[index], wavenumber = omega / air->speed_m_s;
    double load_variances[BS_HEAD_MOST_LOADS];
    for (size_t i = 0; i < map->problem.loads; i++) {
        double length_m = survey->head->loads[i].length_m;
        double sd_m = survey->quality.lengths_fitted || length_m == 0
                          ? FITTED_LENGTH_SD_M
                          : hypot(LISTED_LENGTH_SD_M, LISTED_LENGTH_SD * length_m);
        load_variances[i] = pow(2 * wavenumber * sd_m, 2) * bs_squared(map->problem.reflections[i]);
    }
    /* The ends are modelled as rigid. A real one takes up a little heat, alike in every load, so
     * that no residual shows it. */
    double thermal_layer_m =
        sqrt(2 * air->viscosity_pa_s / (air->density_kg_m3 * omega * air->prandtl));
    double end_loss = M_SQRT2 * (air->heat_ratio - 1) * wavenumber * thermal_layer_m;
    double plane = bs_head_has_cap(survey->head) ? 0 : 2 * wavenumber * UNCAPPED_PLANE_SD_M;
    return estimate->variance + bs_head_map_variance(map, estimate, load_variances) +
           (end_loss * end_loss + plane * plane) * bs_squared(estimate->reflection);
}

void bs_head_find_excesses(const double *chi_squared, const double *excess_shares, size_t count,
                           double *excesses)
{
    for (size_t i = 0; i < count; i++) {
        double beyond_noise = 0, share = 0;
        for (size_t j = i > EXCESS_REACH ? i - EXCESS_REACH : 0; j <= i + EXCESS_REACH && j < count;
             j++) {
            double weight = EXCESS_REACH + 1 - fabs((double)j - (double)i);
            beyond_noise += weight * (chi_squared[j] - (1 - excess_shares[j]));
            share += weight * excess_shares[j];
        }
        excesses[i] = fmin(HEAD_TRIAL_EXCESS * sqrt(fmax(beyond_noise / share, 0)), 1);
    }
}

static void find_excesses(struct head_survey *survey)
{
    size_t count = survey->count;
    size_t redundancy = bs_head_redundancy(survey->signals, survey->head->load_count);
    double *chi_squared = bs_alloc(2 * count, sizeof *chi_squared), *shares = chi_squared + count;
    for (size_t i = 0; i < count; i++) {
        struct head_map map;
        bs_head_survey_solve(survey, i, HEAD_TRIAL_EXCESS, &map);
        chi_squared[i] = map.chi_squared / (double)BS_MAX(redundancy, 1);
        shares[i] = map.excess_share;
    }
    bs_head_find_excesses(chi_squared, shares, count, survey->excesses);
    for (size_t i = 0; !survey->quality.lengths_fitted && i < count; i++)
        survey->excesses[i] = fmax(survey->excesses[i], UNCHECKED_EXCESS);
    free(chi_squared);
}

/* That of a load that reflects nothing, if it were measured as the loads were. */
static double matched_uncertainty(const struct head_survey *survey, size_t index,
                                  const struct head_map *map)
{
    struct head_sample sample = {0};
    double loads = (double)map->problem.loads, outgoing = 0;
    for (size_t i = 0; i < map->problem.loads; i++) {
        outgoing += cabs(map->outgoing[i]) / loads;
        for (size_t k = 0; k < survey->signals; k++)
            sample.variances[k] += map->problem.samples[i]->variances[k] / loads;
    }
    for (size_t k = 0; k < survey->signals; k++)
        sample.values[k] = outgoing * map->rows[k][0];
    struct head_estimate estimate = bs_head_map_apply(map, &sample, NULL, map->problem.excess);
    double uncertainty = 2 * sqrt(bs_head_survey_variance(survey, index, map, &estimate));
    return uncertainty > 0 ? uncertainty : INFINITY; /* also of NaN, where all is silent */
}

static double trust_at(const struct head_survey *survey, size_t index)
{
    return 1 / (1 + pow(survey->uncertainties[index] / (0.2 * HEAD_USABLE_UNCERTAINTY), 4));
}

/* At a distance d behind the opening of a plain tube, the two waves count in the ratio
 * exp(-2 j k d), whatever the microphone's gain. For the drive, the loudspeaker's own reflection
 * multiplies that. */
static double find_distance_m(const struct head_survey *survey, const double complex *ratios,
                              bool drive)
{
    double complex sums[DISTANCE_STEPS] = {0};
    for (size_t i = 0; i < survey->count; i++) {
        struct bs_tube line = bs_tube_at(&survey->air, survey->radius_m, survey->frequencies_hz[i]);
        double turn_per_m = 2 * cimag(line.propagation_per_m);
        double complex term = trust_at(survey, i) * ratios[i] * cexp(I * turn_per_m * NEAREST_M);
        double complex step = cexp(I * turn_per_m * DISTANCE_STEP_M);
        for (size_t j = 0; j < DISTANCE_STEPS; j++, term *= step)
            sums[j] += term;
    }
    double scores[DISTANCE_STEPS];
    size_t best = 1;
    for (size_t j = 0; j < DISTANCE_STEPS; j++)
        scores[j] = drive ? cabs(sums[j]) : creal(sums[j]);
    for (size_t j = 1; j + 1 < DISTANCE_STEPS; j++)
        best = scores[j] > scores[best] ? j : best;
    double curvature = 2 * scores[best] - scores[best - 1] - scores[best + 1];
    double between = curvature > 0 ? (scores[best + 1] - scores[best - 1]) / (2 * curvature) : 0;
    return NEAREST_M + ((double)best + fmin(fmax(between, -1), 1)) * DISTANCE_STEP_M;
}

static void find_distances(struct head_survey *survey, const double complex *all_ratios)
{
    size_t microphones = survey->head->loads[0].response.channels;
    double squares = 0, trust = 1e-30;
    for (size_t k = 0; k < survey->signals; k++) {
        const double complex *ratios = all_ratios + k * survey->count;
        double distance_m = survey->distances_m[k] =
            find_distance_m(survey, ratios, k >= microphones);
        if (k >= microphones)
            continue;
        survey->quality.microphone_distances_m[k] = distance_m;
        for (size_t i = 0; i < survey->count; i++) {
            struct bs_tube line =
                bs_tube_at(&survey->air, survey->radius_m, survey->frequencies_hz[i]);
            double complex plain = cexp(-2 * I * cimag(line.propagation_per_m) * distance_m);
            squares += trust_at(survey, i) * bs_squared(ratios[i] - plain);
            trust += trust_at(survey, i);
        }
    }
    survey->irregularity = sqrt(squares / trust);
}

static double median_of(const double *values, size_t count)
{
    double *copy = memcpy(bs_alloc(count, sizeof *copy), values, count * sizeof *copy);
    double median = bs_median(copy, count);
    free(copy);
    return median;
}

static void find_gaps(struct head_survey *survey, size_t first, size_t last)
{
    struct bs_head_quality *quality = &survey->quality;
    for (size_t i = first + 1; i < last; i++) {
        if (survey->uncertainties[i] <= HEAD_USABLE_UNCERTAINTY)
            continue;
        double below_hz = floor(survey->frequencies_hz[i - 1]);
        bool joins =
            quality->gap_count && (quality->gap_count == BS_HEAD_MOST_GAPS ||
                                   below_hz < 1.05 * quality->gaps[quality->gap_count - 1].high_hz);
        if (!joins)
            quality->gaps[quality->gap_count++].low_hz = below_hz;
        quality->gaps[quality->gap_count - 1].high_hz = ceil(survey->frequencies_hz[i + 1]);
    }
}

/* The band is the stretch in which usable frequencies outnumber the others by most. */
static bool find_band(struct head_survey *survey)
{
    size_t first = 0, last = 0, start = 0;
    long best = 0, score = 0;
    for (size_t i = 0; i < survey->count; i++) {
        start = score > 0 ? start : i;
        score = BS_MAX(score, 0) + (survey->uncertainties[i] <= HEAD_USABLE_UNCERTAINTY ? 1 : -1);
        if (score > best)
            best = score, first = start, last = i;
    }
    struct bs_head_quality *quality = &survey->quality;
    quality->band = (struct bs_head_band){ceil(survey->frequencies_hz[first]),
                                          floor(survey->frequencies_hz[last])};
    quality->uncertainty = median_of(survey->uncertainties + first, last - first + 1);
    quality->misfit =
        quality->lengths_fitted ? median_of(survey->excesses + first, last - first + 1) : NAN;
    find_gaps(survey, first, last);
    return best >= LEAST_BAND;
}

bool bs_head_survey_assess(struct head_survey *survey, struct bs_error *error)
{
    survey->quality = (struct bs_head_quality){
        .lengths_fitted = bs_head_distinct_lengths(survey->head) > BS_HEAD_LEAST_LOADS};
    find_excesses(survey);
    double complex *ratios = bs_alloc(survey->signals * survey->count, sizeof *ratios);
    for (size_t i = 0; i < survey->count; i++) {
        struct head_map map;
        bs_head_survey_solve(survey, i, survey->excesses[i], &map);
        survey->uncertainties[i] = matched_uncertainty(survey, i, &map);
        for (size_t k = 0; k < survey->signals && isfinite(survey->uncertainties[i]); k++) {
            const double complex *row = map.rows[k];
            ratios[k * survey->count + i] =
                2 * row[1] * conj(row[0]) / (bs_squared(row[0]) + bs_squared(row[1]) + 1e-300);
        }
    }
    find_distances(survey, ratios);
    free(ratios);
    return find_band(survey) ||
           bs_fail(error, BS_BAD_TAKE,
                   "no band of half an octave can be measured within %g %%: the responses are too "
                   "noisy, the loads are not those listed, or the microphones all hear the same",
                   100 * HEAD_USABLE_UNCERTAINTY);
}
