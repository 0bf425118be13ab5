#include "bore/resonance.h"

#include "base/memory.h"
#include "base/number.h"
#include "bore/peak_fit.h"
#include "bore/spikes.h"
#include "numeric/fitting.h"

#include <math.h>
#include <stdio.h>

#define LEAST_PROMINENCE_DB 1.0
#define NOISE_MARGIN 8.0  /* standard deviations, which noise alone does not span */
#define STATED_MARGIN 3.0 /* a stated uncertainty is mostly an error that neighbours share */
#define BLIP_SHARE 0.25
/* No noise makes a peak both so high and so wide. */
#define STRONG_DB 10.0
#define STRONG_BASE_HZ 10.0
#define MOST_SHARPNESS 3.0   /* times that of the strong peaks */
#define NARROW_BASE 0.1      /* the same */
#define WIDEST_BASE_HZ 250.0 /* under open holes, a true first peak can be far narrower */
/* As shares of the spacing of the strong peaks: a narrow base, the lowest first resonance, and its
 * least distance from the second. */
#define NARROW_SHARE 0.3
#define LOWEST_SHARE 0.35
#define NEAREST_SHARE 0.6
#define HIGHEST_RUMBLE_HZ 150.0 /* above it, open holes can crowd true resonances */
#define LEAST_BEND_DB 1e-4      /* more than rounding */
#define HIGH_DB 6.0             /* maxima so high are not left out in silence */
#define ACTIVE_RAD 1.9
#define HIDING_DB 12.0 /* a margin for noise that a first peak may not pass */

enum {
    NOISE_REACH = 24, /* samples to each side */
    SERIES_PEAKS = 7,
    SHOULDERS = 3, /* resonances too weak to make a peak */
};

struct candidate {
    struct bs_resonance peak;
    size_t top; /* its highest sample */
    double prominence_db;
    double base_hz; /* its width where it starts to stand out */
    bool cut;       /* by the start of the band */
};

/* Of the strong peaks: the greatest sharpness, the base of the lowest, and the usual step from one
 * to the next. NaN if there are too few. */
struct usual_peak {
    double sharpness, base_hz, spacing_hz;
};

double bs_cents(double frequency_hz, double reference_hz)
{
    return 1200 * log2(frequency_hz / reference_hz);
}

static double *find_levels(const struct bs_impedance *impedance)
{
    double *levels_db = bs_alloc(impedance->count, sizeof *levels_db);
    for (size_t i = 0; i < impedance->count; i++)
        levels_db[i] = bs_amplitude_db(cabs(impedance->values[i]));
    return levels_db;
}

/* From fourth differences, which a smooth curve hardly has, of every `stride`th sample. */
static double noise_db(const double *levels_db, size_t count, size_t index, size_t stride)
{
    double sizes[2 * NOISE_REACH];
    size_t used = 0, end = BS_MIN(count, index + NOISE_REACH * stride);
    for (size_t i = index - BS_MIN(index, NOISE_REACH * stride); i + 4 * stride < end;
         i += stride) {
        const double *at = levels_db + i;
        sizes[used++] =
            fabs(at[0] - 4 * at[stride] + 6 * at[2 * stride] - 4 * at[3 * stride] + at[4 * stride]);
    }
    return used ? bs_median(sizes, used) / (0.6745 * sqrt(70)) : 0;
}

static double stated_db(const struct bs_impedance *impedance, size_t index)
{
    double shares[2 * NOISE_REACH];
    size_t used = 0;
    for (size_t i = index - BS_MIN(index, NOISE_REACH);
         impedance->uncertainties && i < BS_MIN(impedance->count, index + NOISE_REACH); i++)
        shares[used++] = impedance->uncertainties[i];
    return used ? bs_amplitude_db(1 + bs_median(shares, used)) : 0;
}

/* For each sample, the lowest level between it and the next higher one to one side, or the end. */
static double *find_valleys(const double *levels_db, size_t count, bool before)
{
    double *valleys_db = bs_alloc(count, sizeof *valleys_db);
    size_t *maxima = bs_alloc(count, sizeof *maxima), depth = 0;
    for (size_t step = 0; step < count; step++) {
        size_t i = before ? step : count - 1 - step;
        valleys_db[i] = levels_db[i];
        /* Of two equal samples, the earlier counts as the higher. */
        while (depth && (before ? levels_db[maxima[depth - 1]] < levels_db[i]
                                : levels_db[maxima[depth - 1]] <= levels_db[i]))
            valleys_db[i] = fmin(valleys_db[i], valleys_db[maxima[--depth]]);
        maxima[depth++] = i;
    }
    free(maxima);
    return valleys_db;
}

/* How far each sample stands above the valleys to both sides of it. */
static double *find_prominences(const double *levels_db, size_t count)
{
    double *before_db = find_valleys(levels_db, count, true);
    double *after_db = find_valleys(levels_db, count, false);
    for (size_t i = 0; i < count; i++)
        before_db[i] = levels_db[i] - fmax(before_db[i], after_db[i]);
    free(after_db);
    return before_db;
}

/* Noise has spikes of one sample, up and down. A resonance still stands out without them: each
 * level is replaced by the median of three, and the curve must fall by `drop_db` to both sides. */
static bool outlasts_spikes(const double *levels_db, size_t count, size_t top, double drop_db)
{
    double top_db = fmax(levels_db[top - 1], levels_db[top + 1]);
    for (int side = -1; side <= 1; side += 2) {
        for (size_t i = top;; i += (size_t)side) {
            if (i == 0 || i + 1 == count) {
                if (levels_db[i] > top_db - drop_db)
                    return false;
                break;
            }
            double before = levels_db[i - 1], after = levels_db[i + 1];
            double median = fmax(fmin(before, after), fmin(fmax(before, after), levels_db[i]));
            if (median <= top_db - drop_db)
                break;
            if (median > levels_db[top])
                return false;
        }
    }
    return true;
}

void bs_resonance_name(struct bs_resonance *peak, double a4_hz)
{
    static const char *const names[] = {"C",  "C#", "D",  "Eb", "E",  "F",
                                        "F#", "G",  "Ab", "A",  "Bb", "B"};
    double key = 69 + bs_cents(peak->frequency_hz, a4_hz) / 100, nearest = round(key);
    double octave = floor(nearest / 12);
    snprintf(peak->note, sizeof peak->note, "%s%d", names[(size_t)(nearest - 12 * octave)],
             (int)octave - 1);
    peak->cents = 100 * (key - nearest);
}

static int nearest_harmonic(const struct bs_resonances *found, double frequency_hz)
{
    double ratio = fmin(frequency_hz / found->fundamental_hz, 1e6);
    return (int)fmax(found->odd_only ? 2 * floor(ratio / 2) + 1 : round(ratio), 1);
}

/* The slope of a line through the peaks. The median step only counts the peaks that are missing. */
static double find_spacing_hz(const struct bs_resonance *peaks, size_t count)
{
    double steps_hz[SERIES_PEAKS], numbers[SERIES_PEAKS] = {0}, mean = 0, squares = 0, products = 0;
    for (size_t i = 0; i + 1 < count; i++)
        steps_hz[i] = peaks[i + 1].frequency_hz - peaks[i].frequency_hz;
    double usual_hz = bs_median(steps_hz, count - 1);
    for (size_t i = 1; i < count; i++) {
        numbers[i] =
            numbers[i - 1] + round((peaks[i].frequency_hz - peaks[i - 1].frequency_hz) / usual_hz);
        mean += numbers[i] / (double)count;
    }
    for (size_t i = 0; i < count; i++) {
        squares += pow(numbers[i] - mean, 2);
        products += (numbers[i] - mean) * peaks[i].frequency_hz;
    }
    return products / squares;
}

/* The peaks' spacing is the fundamental, or twice it if they lie between its multiples. */
static void fit_series(struct bs_resonances *found)
{
    const struct bs_resonance *fitted = found->peaks + 1;
    size_t count = BS_MIN(found->count - 1, SERIES_PEAKS);
    double spacing_hz = find_spacing_hz(fitted, count), nearness = 0, squares = 0;
    for (size_t i = 0; i < count; i++)
        nearness += cos(2 * M_PI * fitted[i].frequency_hz / spacing_hz);
    found->odd_only = nearness < 0;
    found->fundamental_hz = spacing_hz / (found->odd_only ? 2 : 1);
    for (int pass = 0; pass < 2; pass++) {
        double logs = 0;
        for (size_t i = 0; i < count; i++)
            logs += log(fitted[i].frequency_hz / nearest_harmonic(found, fitted[i].frequency_hz));
        found->fundamental_hz = exp(logs / (double)count);
    }
    for (size_t i = 0; i < found->count; i++) {
        struct bs_resonance *peak = &found->peaks[i];
        peak->harmonic = nearest_harmonic(found, peak->frequency_hz);
        peak->harmonic_cents = bs_cents(peak->frequency_hz, peak->harmonic * found->fundamental_hz);
    }
    for (size_t i = 0; i < count; i++)
        squares += pow(fitted[i].harmonic_cents, 2);
    found->inharmonicity_cents = sqrt(squares / (double)count);
}

/* Fills the candidates with the peaks that stand above the noise, and gives their count. */
static size_t list_candidates(const struct bs_impedance *impedance, const double *levels_db,
                              struct candidate *candidates)
{
    size_t count = impedance->count, listed = 0;
    double *prominences_db = find_prominences(levels_db, count);
    for (size_t i = 1; i + 1 < count; i++) {
        double prominence_db = prominences_db[i];
        if (prominence_db < LEAST_PROMINENCE_DB ||
            prominence_db < STATED_MARGIN * stated_db(impedance, i))
            continue;
        double margin_db = NOISE_MARGIN * noise_db(levels_db, count, i, 1);
        /* At the edge of a noisy stretch, the clean side must not speak for the other. */
        double side_db =
            fmax(noise_db(levels_db, count, i - BS_MIN(i, NOISE_REACH / 2), 1),
                 noise_db(levels_db, count, BS_MIN(i + NOISE_REACH / 2, count - 1), 1));
        if (prominence_db < fmax(margin_db, NOISE_MARGIN * side_db) ||
            (margin_db > LEAST_PROMINENCE_DB &&
             !outlasts_spikes(levels_db, count, i, margin_db / 3)))
            continue;
        size_t first = i, last = i;
        while (first > 0 && levels_db[i] - levels_db[first] < prominence_db)
            first--;
        while (last + 1 < count && levels_db[i] - levels_db[last] < prominence_db)
            last++;
        candidates[listed++] = (struct candidate){
            bs_peak_fit(impedance, i, prominence_db, margin_db), i, prominence_db,
            impedance->frequencies_hz[last] - impedance->frequencies_hz[first], first <= 1};
    }
    free(prominences_db);
    return listed;
}

/* Where the walls set a peak's Q, this depends only on the bore's radius. Radiation lowers it. */
static double sharpness(const struct bs_resonance *peak)
{
    return peak->q / sqrt(peak->frequency_hz);
}

static struct usual_peak find_usual(const struct candidate *candidates, size_t count)
{
    struct usual_peak usual = {NAN, NAN, NAN};
    double steps_hz[SERIES_PEAKS], last_hz = NAN;
    size_t steps = 0;
    for (const struct candidate *each = candidates; each < candidates + count; each++) {
        if (each->prominence_db < STRONG_DB || each->base_hz < STRONG_BASE_HZ)
            continue;
        usual.sharpness = fmax(usual.sharpness, sharpness(&each->peak));
        usual.base_hz = isnan(usual.base_hz) ? each->base_hz : usual.base_hz;
        if (!isnan(last_hz) && steps < SERIES_PEAKS)
            steps_hz[steps++] = each->peak.frequency_hz - last_hz;
        last_hz = each->peak.frequency_hz;
    }
    usual.spacing_hz = steps >= 2 ? bs_median(steps_hz, steps) : NAN;
    return usual;
}

/* No peak is much sharper than the walls allow. Nor is the curve rough within a quarter of such a
 * peak's width, so noise shows there even if it was smoothed or interpolated. */
static bool walls_allow(const struct bs_impedance *impedance, const double *levels_db,
                        const struct candidate *candidate, double usual_sharpness)
{
    const double *hz = impedance->frequencies_hz + candidate->top;
    double stride = sqrt(hz[0]) / usual_sharpness / 4 / ((hz[1] - hz[-1]) / 2);
    return !(sharpness(&candidate->peak) > MOST_SHARPNESS * usual_sharpness) &&
           !(stride >= 2 && stride < (double)impedance->count &&
             candidate->prominence_db < NOISE_MARGIN * noise_db(levels_db, impedance->count,
                                                                candidate->top, (size_t)stride));
}

/* At a peak, air takes power and its phase falls. A sensor may get one of those wrong. */
static bool is_active(const struct bs_impedance *impedance, size_t top)
{
    const double complex *at = impedance->values + top;
    return fabs(carg(at[0])) > ACTIVE_RAD && carg(at[1] / at[-1]) > 0;
}

/* Hum and rumble leave narrow bumps below the first resonance, which would shift every number. */
static bool is_rumble(const struct candidate *candidate, bool last, struct usual_peak usual)
{
    double least_hz =
        NARROW_BASE * (usual.base_hz > WIDEST_BASE_HZ ? WIDEST_BASE_HZ : usual.base_hz);
    return candidate->base_hz < least_hz &&
           (!candidate->cut || (!last && candidate[1].base_hz < least_hz));
}

/* Whether the curve turns from hollow to domed more often than its lowest peaks account for. */
static bool has_rumble(const struct bs_impedance *impedance, const double *levels_db,
                       const struct candidate *candidates, size_t count)
{
    size_t crests = 0, peaks = 0;
    bool domed = false;
    for (size_t i = 1; i + 1 < impedance->count && impedance->frequencies_hz[i] < HIGHEST_RUMBLE_HZ;
         i++) {
        double bend_db = levels_db[i - 1] - 2 * levels_db[i] + levels_db[i + 1];
        crests += !domed && bend_db < -LEAST_BEND_DB;
        domed = fabs(bend_db) > LEAST_BEND_DB ? bend_db < 0 : domed;
        peaks += peaks < count && candidates[peaks].top == i;
    }
    return crests > peaks + SHOULDERS;
}

/* Rumble that neighbouring frequencies share makes wider bumps, but where no air column has room
 * for a resonance: too low, or too near a higher peak. */
static bool lacks_room(const struct candidate *candidate, const struct candidate *end,
                       double spacing_hz)
{
    const struct bs_resonance *peak = &candidate->peak;
    bool crowded = peak->frequency_hz < LOWEST_SHARE * spacing_hz;
    for (const struct candidate *next = candidate + 1; next < end; next++)
        crowded |= next->peak.frequency_hz - peak->frequency_hz < NEAREST_SHARE * spacing_hz &&
                   next->peak.magnitude > peak->magnitude;
    return crowded && peak->frequency_hz < HIGHEST_RUMBLE_HZ &&
           candidate->base_hz < NARROW_SHARE * spacing_hz;
}

static size_t drop_false_peaks(const struct bs_impedance *impedance, const double *levels_db,
                               struct candidate *candidates, size_t count)
{
    struct usual_peak usual = find_usual(candidates, count);
    bool rumbles = has_rumble(impedance, levels_db, candidates, count);
    size_t active = 0, kept = 0;
    for (size_t i = 0; i < count; i++)
        active += is_active(impedance, candidates[i].top);
    for (size_t i = 0; i < count; i++)
        if (walls_allow(impedance, levels_db, &candidates[i], usual.sharpness) &&
            !(4 * active < count && is_active(impedance, candidates[i].top)) &&
            (kept ||
             !(is_rumble(&candidates[i], i + 1 == count, usual) ||
               (rumbles && lacks_room(&candidates[i], candidates + count, usual.spacing_hz)))))
            candidates[kept++] = candidates[i];
    return kept;
}

/* A wall that vibrates leaves a blip between the air's resonances. */
static bool is_blip(const struct candidate *candidates, size_t count, size_t index)
{
    return index > 0 && index + 1 < count &&
           candidates[index].prominence_db < BLIP_SHARE * fmin(candidates[index - 1].prominence_db,
                                                               candidates[index + 1].prominence_db);
}

static size_t find_clear_start(const double *levels_db, size_t count, size_t first_peak)
{
    for (size_t i = first_peak; i >= NOISE_REACH; i -= NOISE_REACH / 4)
        if (NOISE_MARGIN * noise_db(levels_db, count, i, 1) > HIDING_DB)
            return i;
    return 0;
}

static size_t count_high_maxima(const struct bs_impedance *impedance)
{
    double *levels_db = find_levels(impedance),
           *prominences_db = find_prominences(levels_db, impedance->count);
    size_t high = 0;
    for (size_t i = 0; i < impedance->count; i++)
        high += prominences_db[i] >= HIGH_DB;
    free(prominences_db);
    free(levels_db);
    return high;
}

struct bs_resonances bs_resonances_find(const struct bs_impedance *impedance, double a4_hz)
{
    struct bs_impedance mended = *impedance;
    mended.values = bs_impedance_without_spikes(impedance);
    double *levels_db = find_levels(&mended);
    struct candidate *candidates = bs_alloc(mended.count / 2 + 1, sizeof *candidates);
    size_t count = drop_false_peaks(&mended, levels_db, candidates,
                                    list_candidates(&mended, levels_db, candidates));
    struct bs_resonances found = {.peaks = bs_alloc(count, sizeof *found.peaks),
                                  .fundamental_hz = NAN,
                                  .inharmonicity_cents = NAN};
    for (size_t i = 0; i < count; i++) {
        if (is_blip(candidates, count, i))
            continue;
        struct bs_resonance *peak = &found.peaks[found.count++];
        *peak = candidates[i].peak;
        peak->prominence_db = candidates[i].prominence_db;
        peak->harmonic_cents = NAN;
        bs_resonance_name(peak, a4_hz);
    }
    if (count)
        found.clear_from_hz =
            mended.frequencies_hz[find_clear_start(levels_db, mended.count, candidates->top)];
    size_t high = 0;
    for (size_t i = 0; i < found.count; i++)
        high += found.peaks[i].prominence_db >= HIGH_DB;
    found.mostly_hidden = count_high_maxima(impedance) > 2 * high + 2;
    if (found.count >= 3)
        fit_series(&found);
    free(candidates);
    free(levels_db);
    free(mended.values);
    return found;
}

struct bs_resonances bs_minima_find(const struct bs_impedance *impedance, double a4_hz)
{
    struct bs_impedance admittance = *impedance;
    admittance.values = bs_alloc(impedance->count, sizeof *admittance.values);
    /* Levels in decibels have a floor, which admittances in m3/(Pa s) would be near. */
    double scale = impedance->normalised ? 1 : 1e6;
    for (size_t i = 0; i < impedance->count; i++)
        admittance.values[i] = scale / (impedance->values[i] ? impedance->values[i] : 1e-9 * scale);
    struct bs_resonances found = bs_resonances_find(&admittance, a4_hz);
    for (size_t i = 0; i < found.count; i++)
        found.peaks[i].magnitude = scale / found.peaks[i].magnitude;
    free(admittance.values);
    return found;
}

void bs_resonances_clear(struct bs_resonances *resonances)
{
    free(resonances->peaks);
    *resonances = (struct bs_resonances){0};
}
