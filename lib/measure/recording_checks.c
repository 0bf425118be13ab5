#include "measure/recording_checks.h"

#include "base/memory.h"
#include "base/number.h"
#include "dsp/series.h"
#include "dsp/spectrum.h"
#include "measure/saturation.h"
#include "measure/steadiness.h"
#include "measure/sweep_drift.h"
#include "numeric/fitting.h"

#include <math.h>
#include <string.h>

enum {
    MOST_EARLY_LAGS = 1 << 20,
    MOST_LATE_LAGS = 1 << 16,
    MATCHED_FRAMES = 64,
    NEAR_LAGS = 300, /* to each side of the peak */
    CLICK_NEIGHBOURS = 25,
};

/* Gives the verdict, and warns of it. */
#define WARN(verdict, format, ...)                                                                 \
    (bs_warnings_add(warnings, "channel %zu: " format, number, __VA_ARGS__), verdict)

enum bs_verdict bs_judge_samples(const float *played, size_t played_frames, const float *recording,
                                 size_t frames, int rate_hz, size_t number,
                                 struct bs_warnings *warnings)
{
    struct bs_recording_levels heard = bs_recording_levels_of(recording, frames, 0);
    struct bs_recording_levels own = bs_recording_levels_of(played, played_frames, 0);
    if (heard.clipped)
        return WARN(
            BS_CLIPPING,
            "clipping: %zu samples are at or over full scale; lower the gain, and record it again",
            heard.clipped);
    if (heard.dropout_frame && !own.dropout_frame)
        return WARN(BS_BREAK, "dropout: the recording holds only zeros at %.3f s; record it again",
                    (double)heard.dropout_frame / rate_hz);
    if (heard.flat_tops && !own.flat_tops)
        return WARN(BS_CLIPPING,
                    "clipping below full scale: %zu peaks of the wave are flat, at up to %.1f "
                    "dBFS; lower the gain, and record it again",
                    heard.flat_tops, heard.peak_db);
    return BS_GOOD;
}

static void deconvolve(const struct bs_lag_view *view, const float *signal, double *lags)
{
    bs_divisor_lags(view->context, signal, (ptrdiff_t)view->arrival_lag - (ptrdiff_t)view->arrival,
                    lags, view->count);
}

static bool repeats_after(const float *samples, size_t first, size_t end, size_t period,
                          float tolerance)
{
    for (size_t i = first; i < end; i++)
        if (fabsf(samples[i + period] - samples[i]) > tolerance)
            return false;
    return true;
}

/* The excitation's period, or 0 if it does not repeat. Its ends may be faded. */
static size_t find_period(const struct bs_divided *divided)
{
    struct bs_extent extent = bs_divisor_extent(divided->divisor);
    size_t end = BS_MIN(extent.end, divided->frames), span = end - BS_MIN(extent.start, end);
    size_t first = extent.start + span / 10;
    const float *played = divided->played;
    float rms = (float)sqrt(bs_dot_floats(played, played, end) / (double)BS_MAX(span, 1));
    while (first < end && fabsf(played[first]) < rms)
        first++;
    end -= span / 10;
    for (size_t period = (size_t)4 * NEAR_LAGS; first + period + span / 10 + MATCHED_FRAMES < end;
         period++)
        if (repeats_after(played, first, end - period, period, 1e-3F * rms))
            return period;
    return 0;
}

/* The early lags end well before the peak, since a response may take time to build up. A sweep's
 * second harmonic lies three times as early, or more. */
static struct bs_lag_view view_of(const struct bs_divided *divided)
{
    struct bs_extent extent = bs_divisor_extent(divided->divisor);
    size_t span = extent.end - extent.start;
    size_t early = BS_MIN(span, MOST_EARLY_LAGS), guard = early / 40 + 64;
    size_t late =
        BS_MIN(divided->frames - BS_MIN(divided->peak_lag, divided->frames), MOST_LATE_LAGS);
    return (struct bs_lag_view){deconvolve,
                                divided->divisor,
                                divided->frames,
                                early + guard + late + 1,
                                early,
                                early + guard,
                                .arrival_lag = divided->peak_lag};
}

static size_t first_loud_frame(const float *samples, size_t frames)
{
    double loud = bs_dot_floats(samples, samples, frames) / (double)frames;
    size_t first = 0;
    while (first + 1 < frames && samples[first] * samples[first] < loud)
        first++;
    return first;
}

/* The division of a repeated excitation has nulls, at which drift is amplified beyond measuring.
 * So its repeats are compared directly, but for the first half period, in which the sound builds
 * up. The peak gives the delay only up to whole periods. */
static struct bs_repeats repeats_of(const struct bs_divided *divided, size_t period)
{
    struct bs_extent extent = bs_divisor_extent(divided->divisor);
    double rough = (double)first_loud_frame(divided->recording, divided->frames) -
                   (double)first_loud_frame(divided->played, divided->frames);
    if (divided->has_peak)
        rough -= remainder(rough - (double)divided->peak_lag, (double)period);
    size_t lag = (size_t)fmax(0, rough);
    size_t first = lag + extent.start + period / 2, end = BS_MIN(lag + extent.end, divided->frames);
    return (struct bs_repeats){first, end - BS_MIN(end, first + period + 1), period};
}

bool bs_divided_find_drift(const struct bs_divided *divided, struct bs_clock_drift *drift)
{
    const double harmless_samples = 0.02;
    size_t period = find_period(divided);
    struct bs_repeats repeats = period ? repeats_of(divided, period) : (struct bs_repeats){0};
    if (!repeats.count && !divided->has_peak)
        return false;
    struct bs_lag_view view =
        repeats.count ? bs_view_of_repeats(&repeats, divided->frames) : view_of(divided);
    struct bs_extent extent = bs_divisor_extent(divided->divisor);
    bool found = true;
    if (repeats.count)
        *drift = bs_clock_drift_steady(bs_repeats_drift_ppm(repeats, divided->recording),
                                       extent.start, extent.end - extent.start);
    else
        found = bs_clock_drift_guess(divided->played, divided->recording, view.frames, drift);
    found = found ? bs_clock_drift_refine(&view, divided->recording, drift)
                  : bs_sweep_drift_find(&view, divided->played, bs_divisor_band(divided->divisor),
                                        divided->recording, drift);
    return found && fabs(1e-6 * drift->ppm * drift->span) > harmless_samples;
}

/* Every frequency of a true response begins with its direct sound. With another sweep than the one
 * that was played, each comes at a time of its own. Gives such a frequency, or 0. */
static double find_stray_octave(const struct bs_divided *divided, const struct bs_lag_view *view,
                                const double *lags)
{
    const double least_share = 1e-4, most_missing = 1e-3;
    struct bs_passband band = bs_divisor_band(divided->divisor);
    struct bs_fft *fft = bs_fft_new_brief(bs_fft_good_size(view->count + view->count / 8));
    float *samples = bs_alloc(view->count, sizeof *samples);
    float *power = bs_alloc(view->count, sizeof *power);
    for (size_t i = 0; i < view->count; i++)
        samples[i] = (float)lags[i];
    double peak = lags[view->arrival], stray = 0;
    for (int octave = 1; octave <= 7 && stray == 0; octave += 2) {
        double centre = ldexp(band.high, -octave), rate_hz = divided->rate_hz;
        if (centre < fmax(2 * band.low, 100 / rate_hz))
            break;
        bs_envelope_power(fft, samples, view->count, (struct bs_passband){centre, centre}, power);
        double reach = 0.002 * rate_hz + 2 / centre, arrival = (double)view->arrival;
        double most = bs_largest_between(power, view->count, 0, (double)view->count);
        double near = bs_largest_between(power, view->count, arrival - reach, arrival + reach);
        /* An octave that comes early may still ring at the arrival. */
        bool early = bs_largest_between(power, view->count, 0, arrival - reach) > 20 * near;
        if (most > least_share * pow(peak * centre / band.high, 2) &&
            (early || near < most_missing * most))
            stray = centre * rate_hz;
    }
    free(power);
    free(samples);
    bs_fft_free(fft);
    return stray;
}

/* Lost samples or a step of gain leave one click in what the response does not explain. Gives its
 * frame, or 0. The ends of the sound are left out, since a band's edges ring there. */
static size_t find_click(const struct bs_divided *divided, const float *unexplained)
{
    const double least_share = 0.002, least_prominence = 12;
    struct bs_extent extent = bs_divisor_extent(divided->divisor);
    size_t block = (size_t)divided->rate_hz / 500 + 1, count = (divided->frames - 1) / block;
    size_t margin = (extent.end - extent.start) / 40 + 4 * block, found = 0;
    double *bends = bs_alloc(count + 1, sizeof *bends), peak = 0;
    for (size_t i = 1; i + 1 < divided->frames; i++) {
        peak = fmax(peak, fabsf(divided->recording[i]));
        bends[i / block] = fmax(
            bends[i / block], fabsf(unexplained[i - 1] - 2 * unexplained[i] + unexplained[i + 1]));
    }
    double strongest = least_share * peak, near[2 * CLICK_NEIGHBOURS];
    size_t end =
        BS_MIN((divided->peak_lag + extent.end - BS_MIN(margin, extent.end)) / block, count);
    for (size_t at = (divided->peak_lag + extent.start + margin) / block; at < end; at++) {
        if (bends[at] <= strongest)
            continue;
        size_t first = at - BS_MIN(at, CLICK_NEIGHBOURS),
               width = BS_MIN(BS_COUNT(near), count - first);
        memcpy(near, bends + first, width * sizeof *near);
        if (bends[at] > least_prominence * bs_median(near, width)) {
            strongest = bends[at];
            found = at * block;
        }
    }
    free(bends);
    return found;
}

/* Noise and an MLS hear the whole path all the time. If it changed, what is left
 * unexplained is a response too, but one whose sign changes. Undoing that with a slow cosine brings
 * it back to the peak. Gives its share of the response's energy there, beyond what noise gives. */
static double unsteadiness_of(const struct bs_divided *divided, const float *unexplained)
{
    struct bs_extent extent = bs_divisor_extent(divided->divisor);
    double lags[4 * NEAR_LAGS], *near = lags + (size_t)2 * NEAR_LAGS, worst = 0;
    size_t half = BS_COUNT(lags) / 2;
    ptrdiff_t first_lag = (ptrdiff_t)divided->peak_lag - (ptrdiff_t)3 * NEAR_LAGS;
    double path[2 * NEAR_LAGS];
    bs_divisor_lags(divided->divisor, divided->recording, first_lag + (ptrdiff_t)half, path, half);
    double energy = bs_dot(path, path, half);
    float *turned = bs_alloc(divided->frames, sizeof *turned);
    for (int turns = 1; turns <= 2; turns++) {
        double pace = turns * M_PI / (double)(extent.end - extent.start);
        for (size_t i = 0; i < divided->frames; i++)
            turned[i] = unexplained[i] *
                        (float)cos(pace * ((double)i - (double)(divided->peak_lag + extent.start)));
        bs_divisor_lags(divided->divisor, turned, first_lag, lags, BS_COUNT(lags));
        worst = fmax(worst, bs_audible_power(near, half, divided->rate_hz) -
                                1.5 * bs_audible_power(lags, half, divided->rate_hz));
        /* A change of gain has the response's own shape, so it shows even under the noise. */
        double along = pow(bs_dot(near, path, half), 2) / energy;
        worst = fmax(worst, (along - 50 * bs_mean_power(lags, half)) / (double)half);
    }
    free(turned);
    /* The early lags hold half of the change's amplitude, and a cosine brings back part of that. */
    return 8 * worst * (double)half / energy;
}

static double step_share_of(const struct bs_divided *divided)
{
    struct bs_extent extent = bs_divisor_extent(divided->divisor);
    size_t lag = divided->peak_lag, first = BS_MIN(lag + extent.start, divided->frames);
    float *direct = bs_alloc(divided->frames, sizeof *direct);
    bs_divisor_part(divided->divisor, divided->recording, (double)lag - NEAR_LAGS / 2.0,
                    (double)lag + NEAR_LAGS / 2.0, NEAR_LAGS / 2.0, direct);
    double share = bs_step_share(direct + first, divided->recording + first,
                                 BS_MIN(lag + extent.end, divided->frames) - first);
    free(direct);
    return share;
}

/* Divided by one period alone, each repeat gives a response of its own, and there are no nulls.
 * Gives the share by which the others differ from the first near the peak, beyond their noise. */
static double disagreement_of(const struct bs_divided *once, size_t span, size_t period)
{
    struct bs_extent extent = bs_divisor_extent(once->divisor);
    size_t repeats = (span + period - (extent.end - extent.start) + NEAR_LAGS / 10) / period;
    size_t half = (size_t)2 * NEAR_LAGS, count = (repeats - 1) * period + 2 * half;
    double *lags = bs_alloc(count, sizeof *lags), worst = 0;
    bs_divisor_lags(once->divisor, once->recording,
                    (ptrdiff_t)once->peak_lag - (ptrdiff_t)3 * NEAR_LAGS, lags, count);
    for (double *later = lags + period; later < lags + repeats * period; later += period) {
        for (size_t i = 0; i < 2 * half; i++)
            later[i] -= lags[i];
        worst = fmax(worst, bs_audible_power(later + half, half, once->rate_hz) -
                                4 * bs_audible_power(later, half, once->rate_hz));
    }
    worst /= 4 * bs_mean_power(lags + half, half); /* the mean is between the two */
    free(lags);
    return worst;
}

static double compression_db_of(const struct bs_divided *divided, size_t most_lags)
{
    struct bs_lag_view view = view_of(divided);
    view.count = BS_MIN(view.count, view.arrival + most_lags);
    double *lags = bs_alloc(view.count, sizeof *lags);
    deconvolve(&view, divided->recording, lags);
    double compression_db = bs_compression_db(&view, divided->played, lags);
    free(lags);
    return compression_db;
}

struct findings {
    double compression_db, unsteadiness, stray_hz;
    size_t click;
    struct bs_sweep_timing timing;
};

static struct findings examine_repeats(const struct bs_divided *divided, size_t period)
{
    struct bs_extent extent = bs_divisor_extent(divided->divisor);
    struct bs_divided once = *divided;
    struct bs_error unused;
    once.divisor = bs_divisor_new(divided->played, extent.start + period, divided->frames, &unused);
    if (!once.divisor)
        return (struct findings){0};
    float *ir = bs_alloc(NEAR_LAGS, sizeof *ir);
    bs_divide(once.divisor, divided->recording, ir, NEAR_LAGS); /* to choose its floors */
    size_t span = BS_MIN(extent.end, divided->frames - divided->peak_lag);
    struct findings findings = {
        compression_db_of(&once, period / 2),
        .unsteadiness =
            disagreement_of(&once, BS_MAX(span, extent.start + period) - extent.start, period)};
    free(ir);
    bs_divisor_free(once.divisor);
    return findings;
}

static struct findings examine(const struct bs_divided *divided, bool is_steady_sound)
{
    struct findings findings = {.compression_db = compression_db_of(divided, MOST_LATE_LAGS)};
    struct bs_lag_view view = view_of(divided);
    double *lags = bs_alloc(view.count, sizeof *lags);
    deconvolve(&view, divided->recording, lags);
    findings.stray_hz = find_stray_octave(divided, &view, lags);
    if (!is_steady_sound)
        findings.timing =
            bs_sweep_timing_of(&view, divided->played, bs_divisor_band(divided->divisor), lags);
    free(lags);
    float *unexplained = bs_alloc(divided->frames, sizeof *unexplained);
    double guard = (double)(view.arrival - view.early_count);
    bs_divisor_part(divided->divisor, divided->recording, -(double)BS_DIVIDE_MOST_FRAMES,
                    (double)divided->peak_lag - guard, guard / 2, unexplained);
    findings.click = find_click(divided, unexplained);
    findings.unsteadiness = unsteadiness_of(divided, unexplained);
    free(unexplained);
    return findings;
}

enum bs_verdict bs_divided_judge(const struct bs_divided *divided, size_t number,
                                 struct bs_warnings *warnings)
{
    size_t period = find_period(divided);
    double step = step_share_of(divided);
    struct findings found =
        period ? examine_repeats(divided, period) : examine(divided, !isnan(step));
    double unsteadiness_db = bs_power_db(fmax(found.unsteadiness, step));
    if (found.timing.lost_samples != 0)
        return WARN(BS_UNSTEADY, "about %.0f samples were %s when the sweep was at %.0f Hz",
                    fabs(found.timing.lost_samples),
                    found.timing.lost_samples > 0 ? "lost" : "added",
                    found.timing.lost_at * divided->rate_hz);
    if (found.compression_db > BS_MOST_COMPRESSION_DB)
        return WARN(BS_CLIPPING,
                    "clipping below full scale: the input saturates, and reads %.1f dB low where "
                    "the sound is loudest; lower the gain, and record it again",
                    found.compression_db);
    if (found.click)
        return WARN(BS_DISTURBED,
                    "there is a click %.3f s into the recording, from lost samples, a change of "
                    "gain or a noise; record it again",
                    (double)found.click / divided->rate_hz);
    if (found.stray_hz > 0)
        return WARN(BS_DISAGREE,
                    "%.0f Hz does not arrive with the rest of the sound; was another sweep played, "
                    "or were samples lost?",
                    found.stray_hz);
    if (unsteadiness_db > BS_MOST_UNSTEADINESS_DB)
        return WARN(BS_UNSTEADY,
                    "the response changes during the recording (an error of %.0f dB), from lost "
                    "samples, a change of gain or a movement; record it again",
                    unsteadiness_db);
    return period || !isnan(step) || found.timing.confirmed ? BS_GOOD : BS_UNCONFIRMED;
}
