#include "invert/ir_filter.h"

#include "base/memory.h"
#include "base/number.h"
#include "base/peak.h"

#include <math.h>

#define USUAL_LOW_HZ 80.0
#define USUAL_HIGH_HZ 12000.0
#define GATE_EDGE_S 0.0001
/* A band-limited arrival rings for about this long before its onset. */
#define GATE_LEAD_S 0.001
/* Errors below these are too small to hear. */
#define GOOD_NOISE_ERROR_DB (-40.0)
#define GOOD_ERROR_DB (-60.0)
#define MOST_OUTPUT_SAMPLES ((size_t)1 << 28)

double bs_ir_channel_time_ms(const struct bs_ir_channel *ir, size_t sample)
{
    return 1000 * ((double)sample - (double)ir->origin_samples) / ir->rate_hz;
}

double bs_ir_channel_noise_db(const struct bs_ir_channel *ir)
{
    return bs_amplitude_db(sqrt(ir->properties.noise_power) / ir->properties.peak);
}

double bs_ir_channel_gate_sample(const struct bs_ir_channel *ir)
{
    return (double)ir->properties.onset - GATE_LEAD_S * ir->rate_hz;
}

static double sample_at(const struct bs_ir_channel *ir, double time_ms)
{
    return (double)ir->origin_samples + time_ms * ir->rate_hz / 1000;
}

bool bs_ir_channel_prepare(struct bs_ir_channel *ir, const struct bs_inverse_settings *settings,
                           struct bs_passband band, struct bs_warnings *warnings,
                           struct bs_error *error)
{
    if (ir->taps > BS_INVERSE_MOST_TAPS)
        return bs_fail(error, BS_BAD_DATA, "%s: has %zu taps; the limit is %zu", ir->name, ir->taps,
                       BS_INVERSE_MOST_TAPS);
    struct bs_ir_properties properties = ir->properties =
        bs_ir_properties_of(ir->samples, ir->taps, band);
    if (properties.peak == 0)
        return bs_fail(error, BS_BAD_DATA, "%s: the response is silent", ir->name);
    double open = settings->gate ? bs_ir_channel_gate_sample(ir) : 0;
    if (!isnan(settings->gate_ms))
        open = sample_at(ir, settings->gate_ms);
    size_t end = settings->trim ? properties.decay_end : properties.end;
    if (!isnan(settings->trim_ms))
        end = (size_t)fmin(round(sample_at(ir, settings->trim_ms)), (double)properties.end);
    if (end <= properties.onset)
        return bs_fail(error, BS_RANGE, "--trim-ms: the sound in %s arrives only at %.2f ms",
                       ir->name, bs_ir_channel_time_ms(ir, properties.onset));
    bs_gate_ir(ir->samples, ir->taps, open, GATE_EDGE_S * ir->rate_hz);
    if (end < properties.end)
        bs_trim_ir(ir->samples, ir->taps, properties.onset, end);
    ir->taps = end;
    double peak = bs_peak(ir->samples, end);
    if (peak == 0)
        return bs_fail(error, BS_RANGE, "--gate-ms: nothing is left of %s", ir->name);
    if (peak < properties.peak)
        bs_warnings_add(warnings,
                        "%s: the gate or the trim cuts the response's peak; it arrives at %.2f ms",
                        ir->name, bs_ir_channel_time_ms(ir, properties.onset));
    return true;
}

struct bs_passband bs_inverse_usual_band(int rate_hz)
{
    return (struct bs_passband){fmin(USUAL_LOW_HZ / rate_hz, 0.1),
                                fmin(USUAL_HIGH_HZ / rate_hz, 0.4)};
}

bool bs_inverse_set_band(const struct bs_inverse_settings *settings, int rate_hz,
                         struct bs_passband *band, struct bs_error *error)
{
    double low_hz = isnan(settings->low_hz) ? band->low * rate_hz : settings->low_hz;
    double high_hz = isnan(settings->high_hz) ? band->high * rate_hz : settings->high_hz;
    if (high_hz > rate_hz / 2.0)
        return bs_fail(error, BS_RANGE, "--high-hz: %g is above half the rate of %d Hz", high_hz,
                       rate_hz);
    if (low_hz >= high_hz)
        return bs_fail(error, BS_RANGE, "--low-hz %g is not below --high-hz %g", low_hz, high_hz);
    *band = (struct bs_passband){low_hz / rate_hz, high_hz / rate_hz};
    return true;
}

bool bs_ir_filter_plan(struct bs_ir_filter *filter, const struct bs_inverse_settings *settings,
                       struct bs_passband band, struct bs_error *error)
{
    const struct bs_ir_channel *from = filter->from, *to = filter->to;
    struct bs_inversion *inversion = &filter->inversion;
    *inversion = settings->inversion;
    inversion->band = band;
    inversion->ir = from->samples;
    inversion->ir_taps = from->taps;
    inversion->noise_power = from->properties.noise_power;
    if (to) {
        inversion->wanted = to->samples;
        inversion->wanted_taps = to->taps;
        inversion->wanted_noise_power = to->properties.noise_power;
    }
    if (!inversion->taps)
        inversion->taps =
            bs_inverse_usual_taps(BS_MAX(from->taps, inversion->wanted_taps), from->rate_hz);
    return inversion->band_limit != BS_CHEBYSHEV || (band.low > 0 && band.high < 0.5) ||
           bs_fail(error, BS_RANGE,
                   "--band-limit chebyshev needs --low-hz above 0 and --high-hz below %g",
                   from->rate_hz / 2.0);
}

static void warn_of_errors(const struct bs_ir_filter *filter, double good_db,
                           struct bs_warnings *warnings)
{
    const struct bs_inverse *inverse = &filter->inverse;
    bool noisy = inverse->noise_error_db > GOOD_NOISE_ERROR_DB;
    const struct bs_ir_channel *worse = filter->from;
    if (filter->to && bs_ir_channel_noise_db(filter->to) > bs_ir_channel_noise_db(worse))
        worse = filter->to;
    if (noisy)
        bs_warnings_add(
            warnings,
            "%s: the noise is only %.0f dB below the peak, so expect an error of %.0f dB on "
            "the real system; measure for longer, or narrow the band",
            worse->name, -bs_ir_channel_noise_db(worse), inverse->noise_error_db);
    if (inverse->residual_db <= good_db)
        return;
    const char *advice = "the filter is too short for it: raise --taps, or narrow the band";
    if (inverse->epsilon_error_db > inverse->residual_db - 3) {
        if (!isnan(filter->inversion.epsilon_db))
            advice = "lower --epsilon-db";
        else if (noisy)
            advice = "the response is too noisy for a smaller error";
        else
            advice = "parts of the band are very weak: narrow it, or raise --taps";
    }
    bs_warnings_add(warnings,
                    "%s: the error in the band is %.1f dB, which is worse than %.0f dB; %s",
                    filter->from->name, inverse->residual_db, good_db, advice);
}

bool bs_ir_filter_design(struct bs_ir_filter *filter, double good_db, struct bs_warnings *warnings,
                         struct bs_error *error)
{
    filter->inverse = bs_invert(&filter->inversion);
    if (!isfinite(bs_peak(filter->inverse.taps, filter->inversion.taps)))
        return bs_fail(error, BS_BAD_DATA, "%s: is too weak in the band to be inverted",
                       filter->from->name);
    warn_of_errors(filter, good_db, warnings);
    return true;
}

bool bs_ir_filters_design(struct bs_ir_filter *filters, size_t count, struct bs_warnings *warnings,
                          struct bs_error *error)
{
    size_t taps = 0, ir_taps = 0;
    for (size_t i = 0; i < count; i++) {
        taps = BS_MAX(taps, filters[i].inversion.taps);
        ir_taps = BS_MAX(ir_taps, filters[i].inversion.ir_taps);
    }
    if (taps * count > MOST_OUTPUT_SAMPLES)
        return bs_fail(error, BS_RANGE, "--taps: the limit for %zu channels is %zu", count,
                       MOST_OUTPUT_SAMPLES / count);
    if (filters->inversion.delay_samples >= (double)(taps + ir_taps - 1))
        return bs_fail(error, BS_RANGE, "--delay-samples: h * c ends at sample %zu",
                       taps + ir_taps - 2);
    for (size_t i = 0; i < count; i++) {
        filters[i].inversion.taps = taps;
        filters[i].inversion.ir_taps = ir_taps;
        if (i)
            filters[i].inversion.delay_samples = (double)filters->inverse.delay_samples;
        if (!bs_ir_filter_design(&filters[i], GOOD_ERROR_DB, warnings, error))
            return false;
    }
    return true;
}
