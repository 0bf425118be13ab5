/* The impedance of what is on a calibrated head, and the verdict on it. */
#include "analysis/head_map.h"

#include "analysis/seal.h"
#include "base/memory.h"
#include "dsp/fft.h"
#include "numeric/fitting.h"

#include <math.h>
#include <stdio.h>

#define SEAL_TOP_HZ 2500.0
/* The share of a correction that is uncertain. */
#define WARMING_DOUBT 0.03
#define STEP_DOUBT 0.1
#define ONE_MICROPHONE_DOUBT 0.25
#define PLAIN_IRREGULARITY 0.05
#define MICROPHONE_SLOPE 0.2 /* of two microphones' ratio against frequency, in logarithms */
#define CLEARLY_BETTER 0.7
#define DRIVE_PATH_M 0.05 /* of the air inside a loudspeaker, which no calibration sees */
#define NOTABLE_KELVIN 1.0
#define MOST_DISAGREEMENT 0.01
#define MOST_ACTIVE_SHARE 0.1
#define MOST_UNCERTAINTY 0.1
#define LARGEST_UNCERTAINTY 10.0

enum {
    SENSING_ROUNDS = 3,
};

struct measurement {
    struct head_survey survey;
    struct head_sample *samples;
    struct bs_air air; /* in the head */
    /* The response is read at this many times the survey's frequencies. */
    double scale;
    double step_kg_m4;
    size_t first, end; /* the survey's frequencies in the usable band */
    double *excesses;  /* of this response */
    bool sensed;       /* the air is as the microphones tell */
};

const char *bs_head_verdict_name(enum bs_head_verdict verdict)
{
    static const char *const names[] = {"good", "leak", "changed", "noisy"};
    return names[verdict];
}

/* In other air, a plain tube differs only by the travel between the opening and each microphone.
 * Any other head keeps its map at the same wavelength, which `scale` brings about. That also moves
 * the microphones' own responses, so it is the second choice. */
static struct head_estimate estimate_in(const struct measurement *measurement,
                                        const struct bs_air *air, size_t index,
                                        const struct head_map *map, double excess)
{
    const struct head_survey *survey = &measurement->survey;
    double frequency_hz = survey->frequencies_hz[index];
    double complex shifts[HEAD_SIGNALS];
    double complex change =
        bs_tube_at(air, survey->radius_m, measurement->scale * frequency_hz).propagation_per_m -
        bs_tube_at(&survey->air, survey->radius_m, frequency_hz).propagation_per_m;
    for (size_t k = 0; k < survey->signals; k++)
        shifts[k] = change * survey->distances_m[k];
    return bs_head_map_apply(map, &measurement->samples[index], shifts, excess);
}

static double disagreement_in(const struct measurement *measurement, const struct head_map *maps,
                              double celsius, double humidity_percent)
{
    struct bs_air air = bs_air_at(celsius, humidity_percent);
    double sum = 0;
    for (size_t i = measurement->first; i < measurement->end; i++) {
        double excess = hypot(measurement->survey.excesses[i], HEAD_TRIAL_EXCESS);
        sum += log1p(estimate_in(measurement, &air, i, &maps[i], excess).chi_squared);
    }
    return sum;
}

/* Two microphones fix the waves, so a third agrees with them at only one speed of sound. NaN if
 * no temperature is clearly better than the given one, nor that one clearly best. */
static double sense_celsius(const struct measurement *measurement, const struct head_map *maps,
                            const struct bs_head_reading *reading)
{
    const double golden = (sqrt(5) - 1) / 2, humidity = reading->humidity_percent;
    double low = fmax(reading->celsius - 20, BS_AIR_LEAST_CELSIUS);
    double high = fmin(reading->celsius + 20, BS_AIR_MOST_CELSIUS);
    while (high - low > 0.04) {
        double lower = high - golden * (high - low), higher = low + golden * (high - low);
        if (disagreement_in(measurement, maps, lower, humidity) <
            disagreement_in(measurement, maps, higher, humidity))
            high = higher;
        else
            low = lower;
    }
    double best = (low + high) / 2, least = disagreement_in(measurement, maps, best, humidity);
    double beside = fmin(disagreement_in(measurement, maps, best - 3, humidity),
                         disagreement_in(measurement, maps, best + 3, humidity));
    return beside > 1.1 * least ? best : NAN;
}

static void sample_response(struct measurement *measurement, const struct bs_sound *response)
{
    const struct head_survey *survey = &measurement->survey;
    double *frequencies_hz = bs_alloc(survey->total, sizeof *frequencies_hz);
    for (size_t i = 0; i < survey->total; i++)
        frequencies_hz[i] =
            fmin(measurement->scale * survey->frequencies_hz[i], response->rate_hz / 2.0);
    free(measurement->samples);
    measurement->samples = bs_head_spectrum(response, frequencies_hz, survey->total);
    free(frequencies_hz);
}

static void set_air(struct measurement *measurement, const struct bs_sound *response,
                    double celsius, double humidity_percent)
{
    const struct head_survey *survey = &measurement->survey;
    bool plain = response->channels == 1 || survey->irregularity < PLAIN_IRREGULARITY;
    measurement->air = bs_air_at(celsius, humidity_percent);
    double scale = plain ? 1 : measurement->air.speed_m_s / survey->air.speed_m_s;
    if (scale != measurement->scale) {
        measurement->scale = scale;
        sample_response(measurement, response);
    }
}

/* The air that the microphones sense is used if it clearly suits them better than the given air. */
static void sense_air(struct measurement *measurement, const struct bs_sound *response,
                      const struct head_map *maps, struct bs_head_reading *reading)
{
    double humidity = reading->humidity_percent;
    double given = disagreement_in(measurement, maps, reading->celsius, humidity);
    for (int round = 0; round < SENSING_ROUNDS; round++) {
        reading->sensed_celsius = sense_celsius(measurement, maps, reading);
        if (isnan(reading->sensed_celsius))
            break;
        set_air(measurement, response, reading->sensed_celsius, humidity);
        if (measurement->scale == 1)
            break;
    }
    measurement->sensed = !isnan(reading->sensed_celsius) &&
                          disagreement_in(measurement, maps, reading->sensed_celsius, humidity) <
                              CLEARLY_BETTER * given;
    if (!measurement->sensed)
        set_air(measurement, response, reading->celsius, humidity);
}

/* Sets the response's excesses, which are larger than the loads' if the head has drifted. */
static void compare_microphones(struct measurement *measurement, const struct bs_sound *response,
                                struct bs_head_reading *reading)
{
    const struct head_survey *survey = &measurement->survey;
    size_t count = survey->count;
    struct head_map *maps = bs_alloc(count, sizeof *maps);
    for (size_t i = 0; i < count; i++)
        bs_head_survey_solve(survey, i, survey->excesses[i], &maps[i]);
    sense_air(measurement, response, maps, reading);
    double *chi_squared = bs_alloc(2 * count, sizeof *chi_squared), *shares = chi_squared + count;
    for (size_t i = 0; i < count; i++) {
        struct head_estimate estimate =
            estimate_in(measurement, &measurement->air, i, &maps[i], HEAD_TRIAL_EXCESS);
        /* The map's own noise makes the microphones disagree about as much again. */
        double own = estimate.chi_squared / (double)(survey->signals - 2);
        chi_squared[i] = own - (1 - estimate.excess_share);
        shares[i] = estimate.excess_share;
    }
    bs_head_find_excesses(chi_squared, shares, count, measurement->excesses);
    for (size_t i = measurement->first; i < measurement->end; i++)
        shares[i] = measurement->excesses[i] - 2 * survey->excesses[i];
    reading->disagreement =
        bs_median(shares + measurement->first, measurement->end - measurement->first);
    free(chi_squared);
    free(maps);
}

/* The variance that a change of air adds to the reflection. */
static double warming_variance(const struct measurement *measurement, size_t index,
                               const struct head_map *map, const struct head_estimate *estimate,
                               double excess)
{
    const struct head_survey *survey = &measurement->survey;
    double change = measurement->air.speed_m_s / survey->air.speed_m_s - 1;
    if (change == 0)
        return 0;
    double complex correction =
        estimate->reflection -
        bs_head_map_apply(map, &measurement->samples[index], NULL, excess).reflection;
    double variance = pow(WARMING_DOUBT + survey->irregularity, 2) * bs_squared(correction);
    if (measurement->scale != 1)
        for (size_t k = 0; k < survey->signals; k++)
            variance += pow(MICROPHONE_SLOPE * change, 2) *
                        bs_squared(estimate->gradient[k] * measurement->samples[index].values[k]);
    if (survey->head->loads[0].response.channels > 1)
        return variance;
    double wavenumber = 2 * M_PI * survey->frequencies_hz[index] / survey->air.speed_m_s;
    return variance + bs_squared(ONE_MICROPHONE_DOUBT * correction) +
           pow(change * (1 + wavenumber * DRIVE_PATH_M), 2) * bs_squared(estimate->gradient[1]);
}

/* At the survey's frequencies from `start` on. */
static struct bs_impedance evaluate(const struct measurement *measurement, size_t start,
                                    size_t count)
{
    const struct head_survey *survey = &measurement->survey;
    struct bs_impedance impedance = bs_impedance_make(count);
    impedance.uncertainties = bs_alloc(count, sizeof *impedance.uncertainties);
    for (size_t i = 0; i < count; i++) {
        double frequency_hz = impedance.frequencies_hz[i] =
            measurement->scale * survey->frequencies_hz[start + i];
        size_t near = bs_head_survey_index(survey, survey->frequencies_hz[start + i]);
        double excess = fmax(survey->excesses[near], measurement->excesses[near]);
        struct head_map map;
        bs_head_survey_solve(survey, start + i, survey->excesses[near], &map);
        struct head_estimate estimate =
            estimate_in(measurement, &measurement->air, start + i, &map, excess);
        double sd = sqrt(bs_head_survey_variance(survey, start + i, &map, &estimate) +
                         warming_variance(measurement, start + i, &map, &estimate, excess));
        double complex line =
            bs_tube_at(&measurement->air, survey->radius_m, frequency_hz).impedance_pa_s_m3;
        double complex per_flow = bs_reciprocal(1 - estimate.reflection + 1e-12);
        double complex step = 2 * M_PI * I * frequency_hz * measurement->step_kg_m4;
        double complex value = line * (1 + estimate.reflection) * per_flow - step;
        double error = hypot(2 * sd * cabs(line) * bs_squared(per_flow), STEP_DOUBT * cabs(step));
        impedance.values[i] = isfinite(bs_squared(value)) ? value : line;
        impedance.uncertainties[i] =
            fmin(error / cabs(value), LARGEST_UNCERTAINTY); /* also of NaN */
    }
    return impedance;
}

/* No instrument gives back more energy than it receives. */
static double active_share(const struct bs_impedance *impedance)
{
    size_t active = 0;
    for (size_t i = 0; i < impedance->count; i++)
        active += creal(impedance->values[i]) <
                  -(3 * impedance->uncertainties[i] + 0.005) * cabs(impedance->values[i]);
    return (double)active / (double)impedance->count;
}

static double median_uncertainty(const struct bs_impedance *impedance)
{
    double *copy = bs_alloc(impedance->count, sizeof *copy);
    for (size_t i = 0; i < impedance->count; i++)
        copy[i] = impedance->uncertainties[i];
    double median = bs_median(copy, impedance->count);
    free(copy);
    return median;
}

/* Always over the usable band, whatever was asked for. `low` is at 1 Hz steps. */
static void judge(const struct measurement *measurement, const struct bs_impedance *low,
                  struct bs_head_reading *reading)
{
    struct bs_impedance whole =
        evaluate(measurement, measurement->first, measurement->end - measurement->first);
    double damping = bs_seal_damping_ratio(low), active = active_share(&whole);
    char *cause = reading->cause;
    if (reading->disagreement > MOST_DISAGREEMENT) {
        reading->verdict = BS_HEAD_CHANGED;
        snprintf(cause, sizeof reading->cause,
                 "the microphones disagree with the calibration by %.1f %%: a gain, the wiring or "
                 "the temperature has changed",
                 100 * reading->disagreement);
    } else if (active > MOST_ACTIVE_SHARE) {
        reading->verdict = BS_HEAD_CHANGED;
        snprintf(
            cause, sizeof reading->cause,
            "more sound comes back than went in, over %.0f %% of the band: a gain, the wiring, "
            "the latency or the temperature has changed since the calibration",
            100 * active);
    } else if (damping > BS_SEAL_MOST_DAMPING_RATIO) {
        reading->verdict = BS_HEAD_LEAK;
        snprintf(cause, sizeof reading->cause,
                 "the seal leaks, or the instrument has a leak close to the seal: the first peaks "
                 "are damped %.1f times as much as the minima between them",
                 damping);
    } else if (median_uncertainty(&whole) > MOST_UNCERTAINTY) {
        reading->verdict = BS_HEAD_NOISY;
        snprintf(cause, sizeof reading->cause,
                 "half of the band is uncertain by over %.0f %%: the response is noisy or cut "
                 "short, or the head is still capped",
                 100 * median_uncertainty(&whole));
    }
    bs_impedance_clear(&whole);
}

static void warn(const struct measurement *measurement, const struct bs_head_reading *reading,
                 struct bs_warnings *warnings)
{
    const struct bs_head *head = measurement->survey.head;
    const struct bs_head_quality *quality = &measurement->survey.quality;
    double low_hz = reading->impedance.frequencies_hz[0];
    double high_hz = reading->impedance.frequencies_hz[reading->impedance.count - 1];
    if (low_hz < reading->band.low_hz || high_hz > reading->band.high_hz)
        bs_warnings_add(warnings, "the head is usable only from %g to %g Hz", reading->band.low_hz,
                        reading->band.high_hz);
    for (const struct bs_head_band *gap = quality->gaps; gap < quality->gaps + quality->gap_count;
         gap++)
        if (gap->high_hz > low_hz && gap->low_hz < high_hz)
            bs_warnings_add(warnings, "the head is unreliable from %g to %g Hz", gap->low_hz,
                            gap->high_hz);
    if (measurement->sensed && fabs(reading->sensed_celsius - reading->celsius) > NOTABLE_KELVIN)
        bs_warnings_add(warnings, "the air in the head is at %.1f C, not %g C; check --celsius",
                        reading->sensed_celsius, reading->celsius);
    if (head->loads[0].response.channels == 1 &&
        fabs(reading->celsius - head->celsius) > NOTABLE_KELVIN)
        bs_warnings_add(warnings,
                        "a head with one microphone was calibrated at %g C, and can be "
                        "corrected only roughly to %g C; calibrate it again",
                        head->celsius, reading->celsius);
}

/* Counts the frequencies, which start at `low_hz`. */
static bool plan_band(const struct bs_head *head, struct bs_head_band usable,
                      struct bs_head_request *request, size_t *count, struct bs_error *error)
{
    request->step_hz = isnan(request->step_hz) ? 1 : request->step_hz;
    if (isnan(request->low_hz))
        request->low_hz = request->step_hz * ceil(usable.low_hz / request->step_hz);
    request->high_hz = isnan(request->high_hz) ? usable.high_hz : request->high_hz;
    double nyquist_hz = head->loads[0].response.rate_hz / 2.0;
    double steps = floor((request->high_hz - request->low_hz) / request->step_hz + 1e-6);
    if (!(request->low_hz >= 1 && request->high_hz < nyquist_hz && steps >= 0))
        return bs_fail(
            error, BS_RANGE,
            "%g to %g Hz is not a band between 1 and %g Hz; the head is usable from %g to %g Hz",
            request->low_hz, request->high_hz, nyquist_hz, usable.low_hz, usable.high_hz);
    if (!(steps < BS_HEAD_MOST_FREQUENCIES))
        return bs_fail(error, BS_RANGE, "%.0f frequencies are past the limit of %d", steps + 1,
                       BS_HEAD_MOST_FREQUENCIES);
    *count = (size_t)steps + 1;
    return true;
}

/* The head's band holds for any instrument. It is widened as far as this one is measured well. */
static struct bs_head_band find_band(const struct measurement *measurement)
{
    struct bs_impedance all = evaluate(measurement, 0, measurement->survey.count);
    size_t first = measurement->first, end = measurement->end;
    while (first > 0 && all.uncertainties[first - 1] <= HEAD_USABLE_UNCERTAINTY)
        first--;
    while (end < all.count && all.uncertainties[end] <= HEAD_USABLE_UNCERTAINTY)
        end++;
    struct bs_head_band band = {ceil(all.frequencies_hz[first]),
                                floor(all.frequencies_hz[end - 1])};
    bs_impedance_clear(&all);
    return band;
}

/* At the survey's own frequencies. */
static void survey_response(struct measurement *measurement, const struct bs_sound *response,
                            struct bs_head_reading *reading)
{
    const struct head_survey *survey = &measurement->survey;
    set_air(measurement, response, reading->celsius, reading->humidity_percent);
    measurement->excesses = bs_alloc(survey->count, sizeof *measurement->excesses);
    measurement->first = bs_head_survey_index(survey, survey->quality.band.low_hz);
    measurement->end = bs_head_survey_index(survey, survey->quality.band.high_hz) + 1;
    if (survey->signals > 2)
        compare_microphones(measurement, response, reading);
    reading->band = find_band(measurement);
}

/* Adds the frequencies that were asked for to the survey's, and after them those of the seal. */
static void read_impedance(struct measurement *measurement, const struct bs_sound *response,
                           const struct bs_head_request *request, size_t count,
                           struct bs_head_reading *reading)
{
    struct head_survey *survey = &measurement->survey;
    size_t seal_count =
        (size_t)fmax(fmin(SEAL_TOP_HZ, reading->band.high_hz) - reading->band.low_hz, 1);
    double *frequencies_hz = bs_alloc(count + seal_count, sizeof *frequencies_hz);
    for (size_t i = 0; i < count + seal_count; i++)
        frequencies_hz[i] = fmin((i < count ? request->low_hz + (double)i * request->step_hz
                                            : reading->band.low_hz + (double)(i - count)) /
                                     measurement->scale,
                                 response->rate_hz / 2.0);
    bs_head_survey_extend(survey, frequencies_hz, count + seal_count);
    free(frequencies_hz);
    sample_response(measurement, response);

    struct bs_impedance low = evaluate(measurement, survey->count + count, seal_count);
    judge(measurement, &low, reading);
    bs_impedance_clear(&low);
    if (request->radius_m > 0)
        measurement->step_kg_m4 =
            bs_head_step_kg_m4(&measurement->air, survey->radius_m, request->radius_m);
    reading->impedance = evaluate(measurement, survey->count, count);
    for (size_t i = 0; i < count; i++) /* exactly, without the rounding of the scale */
        reading->impedance.frequencies_hz[i] = request->low_hz + (double)i * request->step_hz;
    reading->uncertainty = median_uncertainty(&reading->impedance);
}

bool bs_head_measure(const struct bs_head *head, const struct bs_sound *response,
                     const struct bs_head_request *request, struct bs_head_reading *reading,
                     struct bs_warnings *warnings, struct bs_error *error)
{
    *reading = (struct bs_head_reading){
        .celsius = isnan(request->celsius) ? head->celsius : request->celsius,
        .humidity_percent =
            isnan(request->humidity_percent) ? head->humidity_percent : request->humidity_percent,
        .sensed_celsius = NAN};
    if (!bs_head_check_response(response, head->loads, error))
        return false;
    struct measurement measurement = {0};
    struct bs_head_request band = *request;
    size_t count = 0;
    bs_head_survey_start(&measurement.survey, head);
    bool ok = bs_head_survey_assess(&measurement.survey, error);
    if (ok)
        survey_response(&measurement, response, reading);
    if (measurement.sensed && isnan(request->celsius))
        reading->celsius = round(10 * reading->sensed_celsius) / 10;
    ok = ok && plan_band(head, reading->band, &band, &count, error);
    if (ok) {
        read_impedance(&measurement, response, &band, count, reading);
        warn(&measurement, reading, warnings);
    }
    free(measurement.samples);
    free(measurement.excesses);
    bs_head_survey_clear(&measurement.survey);
    return ok;
}
