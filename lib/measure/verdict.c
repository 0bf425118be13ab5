#include "measure/verdict.h"

#include "base/memory.h"
#include "base/number.h"
#include "dsp/series.h"
#include "measure/saturation.h"
#include "measure/steadiness.h"

#include <math.h>
#include <stdio.h>

/* Noise alone peaks about 13 dB over its RMS in an IR's length, and rumble somewhat more. */
static const double silence_snr_db = 18;
/* A tenth of a second tells the noise only roughly; more than this is something else. */
static const double noise_margin = 10;
static const double decayed_db = -60, lost_echo_share = 1e-3;
/* Of the linear response's energy. Clipping 6 dB into a sine gives a third harmonic of -13 dB. */
static const double strong_harmonic_db = -26, clipped_harmonic_db = -17;

static const double usable_snr = 100;

const char *bs_verdict_name(enum bs_verdict verdict)
{
    static const char *const names[] = {
        [BS_GOOD] = "good",
        [BS_BREAK] = "break",
        [BS_CLIPPING] = "clipping",
        [BS_SILENCE] = "silence",
        [BS_LOW_SNR] = "low_snr",
        [BS_LATE] = "late",
        [BS_DISAGREE] = "disagree",
        [BS_DISTURBED] = "disturbed",
        [BS_UNSTEADY] = "unsteady",
        [BS_MISWIRED] = "miswired",
        [BS_STAGE] = "stage",
        [BS_UNFINISHED] = "unfinished",
        [BS_STRAY] = "stray",
        [BS_JAM] = "jam",
        [BS_UNCONFIRMED] = "unconfirmed",
    };
    return names[verdict];
}

static double ratio_db(double power, double reference)
{
    if (power <= 0)
        return reference > 0 ? BS_FLOOR_DB : 0;
    return reference > 0 ? fmin(bs_power_db(power / reference), -BS_FLOOR_DB) : -BS_FLOOR_DB;
}

static bool stands_out(double power, const struct bs_response *response, double level_db,
                       double limit_db)
{
    return level_db > limit_db && power > noise_margin * response->noise_power;
}

/* The time of the highest peak past the IR, if it has that power and is no noise; else 0. */
static double late_arrival_s(const struct bs_excitation *excitation,
                             const struct bs_response *response, const struct bs_ir_cut *cut,
                             double least_power)
{
    double last_lag = fmin(cut->origin_lag + (double)(cut->taps - bs_ir_lead_samples(cut->rate_hz)),
                           (double)excitation->decay_frames);
    const double *lags = response->samples + response->zero;
    size_t count = response->count - response->zero, first = (size_t)fmax(last_lag, 0);
    if (first >= count)
        return 0;
    size_t peak = first + bs_peak_index(lags + first, count - first);
    double power = lags[peak] * lags[peak];
    if (power < least_power || ratio_db(power, response->noise_power) < silence_snr_db + 10)
        return 0;
    return ((double)peak - cut->origin_lag) / cut->rate_hz;
}

/* Its energy against the linear response's, over the few milliseconds about their peaks. A
 * noise in the room can land there too, but it does not begin just there. */
static double harmonic_db(const struct bs_excitation *excitation,
                          const struct bs_response *response, int harmonic)
{
    if (excitation->method != BS_SWEEP)
        return BS_FLOOR_DB;
    size_t reach = bs_ir_lead_samples(excitation->rate_hz) / 2;
    size_t peak = response->zero +
                  bs_peak_index(response->samples + response->zero, excitation->decay_frames);
    size_t advance = (size_t)bs_sweep_advance_samples(&excitation->sweep, harmonic);
    if (advance + 2 * reach > peak || peak + reach > response->count)
        return BS_FLOOR_DB;
    double power = bs_mean_power(response->samples + peak - advance - reach, 2 * reach);
    double before = bs_mean_power(response->samples + peak - advance - 2 * reach, reach);
    return power > noise_margin * response->noise_power && power > 4 * before
               ? ratio_db(power, bs_mean_power(response->samples + peak - reach, 2 * reach))
               : BS_FLOOR_DB;
}

/* Gives the verdict and its cause, and is true. */
#define RULE(quality, found, ...)                                                                  \
    ((quality)->verdict = (found),                                                                 \
     snprintf((quality)->cause, sizeof(quality)->cause, __VA_ARGS__) > 0)

#define LOWER "lower the level or the gain"

static bool fails_sample_check(const struct bs_excitation *excitation,
                               const struct bs_recording_levels *levels, struct bs_quality *quality)
{
    if (levels->invalid)
        return RULE(quality, BS_BREAK, "%zu samples are not numbers; check the sound card's driver",
                    levels->invalid);
    if (levels->clipped)
        return RULE(quality, BS_CLIPPING, "clipping: %zu samples are at full scale; " LOWER,
                    levels->clipped);
    if (levels->dropout_frame)
        return RULE(quality, BS_BREAK,
                    "dropout: the sound card delivered only zeros %.3f s into the take; try a "
                    "longer JACK period",
                    (double)levels->dropout_frame / excitation->rate_hz);
    /* An MLS has flat tops of its own. */
    return levels->flat_tops && excitation->method == BS_SWEEP &&
           RULE(quality, BS_CLIPPING,
                "clipping below full scale: %zu peaks of the wave are flat, at up to %.1f "
                "dBFS; " LOWER,
                levels->flat_tops, levels->peak_db);
}

static bool fails_signal_check(const struct bs_recording_levels *levels,
                               const struct bs_quality_limits *limits, struct bs_quality *quality)
{
    if (quality->snr_db < silence_snr_db)
        return RULE(quality, BS_SILENCE,
                    "silence: no response is heard above the noise (SNR %.0f dB); check the "
                    "loudspeaker, the cables and the gain",
                    fmax(quality->snr_db, 0));
    if (limits->needs_wire && quality->path != BS_PATH_WIRE)
        return RULE(quality, BS_MISWIRED, "not a wire: %s",
                    quality->path == BS_PATH_AIR
                        ? "the loopback hears sound in air; is its cable out, or swapped with a "
                          "microphone's?"
                        : "the loopback hears only crosstalk; is its cable out?");
    if (quality->path == BS_PATH_RISING_CROSSTALK)
        return RULE(quality, BS_SILENCE,
                    "silence: only crosstalk (an electrical leak from the output) is heard; check "
                    "the microphone, its power and the loudspeaker");
    if (quality->path == BS_PATH_FLAT_CROSSTALK && limits->refuses_crosstalk)
        return RULE(quality, BS_SILENCE,
                    "silence: only crosstalk (a weak electrical copy of the output) is heard; "
                    "check the microphone and the loudspeaker");
    return quality->snr_db < limits->min_snr_db &&
           RULE(quality, BS_LOW_SNR,
                "low SNR: %.1f dB is under the limit of %g dB, and the noise was %.0f dBFS; raise "
                "the level, or make the take longer",
                quality->snr_db, limits->min_snr_db, levels->noise_db);
}

static bool fails_linearity_check(const struct bs_recording_levels *levels, double most_db,
                                  double third_db, struct bs_quality *quality)
{
    if (quality->compression_db > most_db)
        return RULE(quality, BS_CLIPPING,
                    "clipping below full scale: the input saturates at a peak of %.1f dBFS, and "
                    "reads %.1f dB low where the sound is loudest; " LOWER,
                    levels->peak_db, quality->compression_db);
    return third_db > clipped_harmonic_db &&
           RULE(quality, BS_CLIPPING,
                "clipping below full scale: the third harmonic is at %.0f dB; " LOWER,
                round(third_db) + 0.0);
}

static bool fails_steadiness_check(const struct bs_excitation *excitation,
                                   const struct bs_response *response,
                                   const struct bs_quality_limits *limits,
                                   struct bs_quality *quality)
{
    if (excitation->averages > 1)
        return stands_out(response->spread_power, response, quality->disagreement_db,
                          limits->max_disagreement_db) &&
               RULE(
                   quality, BS_DISAGREE,
                   "the averages disagree at %.1f dB, over the limit of %g dB. The cause is a "
                   "noise, a movement or a drifting clock; keep the room quiet and the probe still",
                   quality->disagreement_db, limits->max_disagreement_db);
    if (stands_out(response->residue_power, response, quality->residue_db, limits->max_residue_db))
        return RULE(
            quality, BS_DISTURBED,
            "disturbed: other sound is at %.1f dB, over the limit of %g dB. The cause is a noise, "
            "lost samples, a drifting clock or distortion; keep the room quiet, or lower the level",
            quality->residue_db, limits->max_residue_db);
    return quality->unsteadiness_db > BS_MOST_UNSTEADINESS_DB &&
           RULE(quality, BS_UNSTEADY,
                "unsteady: the timing or the gain changed during the take (an error of %.1f dB). "
                "Switch off any automatic gain, and set own_clock for a USB microphone",
                quality->unsteadiness_db);
}

struct bs_quality bs_quality_judge(const struct bs_excitation *excitation,
                                   const struct bs_recording_levels *levels,
                                   const struct bs_response *response, const struct bs_ir_cut *cut,
                                   const double *ir, const struct bs_quality_limits *limits)
{
    size_t peak = bs_peak_index(ir, cut->taps), tail = cut->taps / 16;
    double peak_power = ir[peak] * ir[peak];
    double tail_power = bs_audible_power(ir + cut->taps - tail, tail, cut->rate_hz);
    /* The response's energy, shared among as many lags as the repeats were compared over. */
    size_t lags = excitation->decay_frames, compared = BS_MIN(lags, excitation->repeat_frames);
    double response_power =
        bs_mean_power(response->samples + response->zero, lags) * (double)lags / (double)compared;
    double late_s = late_arrival_s(excitation, response, cut, peak_power);
    struct bs_quality quality = {
        .snr_db = ratio_db(peak_power, response->noise_power),
        .disagreement_db = ratio_db(response->spread_power, response_power),
        .residue_db = ratio_db(response->residue_power, response_power),
        .peak_s = ((double)peak - (double)bs_ir_lead_samples(cut->rate_hz)) / cut->rate_hz,
        .compression_db = response->compression_db,
        .unsteadiness_db = bs_power_db(response->unsteadiness),
        .path = bs_signal_path_of(excitation, response, ir, cut->taps),
        .cut_short = stands_out(tail_power, response, ratio_db(tail_power, peak_power), decayed_db),
    };
    quality.wraps = excitation->method == BS_MLS &&
                    stands_out(response->residue_power, response,
                               ratio_db(response->residue_power, peak_power), decayed_db);
    quality.cut_short |=
        late_arrival_s(excitation, response, cut, peak_power * lost_echo_share) > 0;
    double third_db = harmonic_db(excitation, response, 3);
    quality.distorted = fmax(third_db, harmonic_db(excitation, response, 2)) > strong_harmonic_db;
    bool disagree = stands_out(response->spread_power, response, quality.disagreement_db,
                               limits->max_disagreement_db);

    if (fails_sample_check(excitation, levels, &quality))
        return quality;
    if (late_s > 0 && !disagree) {
        (void)RULE(&quality, BS_LATE,
                   "the response peaks at %.1f ms, which is after the last tap; raise taps",
                   late_s * 1e3);
        return quality;
    }
    /* A thump can pass for a little saturation, but leaves more behind than that would. */
    bool thump = excitation->method == BS_SWEEP && third_db < clipped_harmonic_db &&
                 quality.residue_db > bs_amplitude_db(bs_db_amplitude(quality.compression_db) - 1);
    if (fails_signal_check(levels, limits, &quality) ||
        (thump && fails_steadiness_check(excitation, response, limits, &quality)) ||
        fails_linearity_check(levels, BS_MOST_COMPRESSION_DB, third_db, &quality) ||
        fails_steadiness_check(excitation, response, limits, &quality))
        return quality;
    /* A hard clip of a few crests takes little from the response, but scatters much. */
    if (quality.residue_db > limits->max_residue_db)
        fails_linearity_check(levels, BS_MOST_COMPRESSION_DB / 3, third_db, &quality);
    return quality;
}

/* The response over `octaves` about a third octave, against the noise in that third. */
static double band_snr(const struct bs_response *response, const struct bs_power_spectrum *linear,
                       size_t taps, int band, double octaves)
{
    struct bs_power_spectrum spectrum = {response->noise_spectrum, response->noise_bins,
                                         linear->rate_hz};
    double centre_hz = bs_third_octave_hz(band);
    /* So short a silence can miss the noise of a narrow band by chance. */
    double noise =
        fmax(bs_band_power(&spectrum, centre_hz, 1 / 3.0), bs_band_power(&spectrum, centre_hz, 1));
    return bs_band_power(linear, centre_hz, octaves) / fmax((double)taps * noise, 1e-300);
}

struct bs_band bs_usable_band(const struct bs_excitation *excitation,
                              const struct bs_response *response,
                              const struct bs_power_spectrum *linear, size_t taps)
{
    const double third = 1 / 3.0;
    struct bs_band played = {excitation->low_hz, excitation->sweep.high_hz};
    if (excitation->method == BS_MLS)
        played =
            (struct bs_band){excitation->rate_hz / (double)BS_MIN(excitation->repeat_frames, taps),
                             excitation->rate_hz / 2.0};
    int first = (int)lround(3 * log2(played.low_hz / 1000));
    int last = (int)lround(3 * log2(played.high_hz / 1000)), best = first;
    for (int band = first; band <= last; band++)
        if (band_snr(response, linear, taps, band, third) >
            band_snr(response, linear, taps, best, third))
            best = band;
    if (!(band_snr(response, linear, taps, best, third) > usable_snr))
        return (struct bs_band){NAN, NAN};
    /* The whole octave's response carries the band over a pressure node, but not past its ends. */
    int low = best, high = best;
    for (int band = best; band >= first && band_snr(response, linear, taps, band, 1) > usable_snr;
         band--)
        low = band_snr(response, linear, taps, band, third) > usable_snr ? band : low;
    for (int band = best; band <= last && band_snr(response, linear, taps, band, 1) > usable_snr;
         band++)
        high = band_snr(response, linear, taps, band, third) > usable_snr ? band : high;
    return (struct bs_band){fmax(played.low_hz, bs_third_octave_hz(low) * exp2(-third / 2)),
                            fmin(played.high_hz, bs_third_octave_hz(high) * exp2(third / 2))};
}
