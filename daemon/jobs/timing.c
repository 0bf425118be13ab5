#include "daemon/jobs/timing.h"

#include "base/log.h"
#include "base/memory.h"
#include "daemon/store/store.h"
#include "dsp/match.h"

#include <math.h>

/* Latency changes by whole samples. What is left over is the probe or the air: a quarter of a
 * sample at 48 kHz is 1.8 mm. */
static const double most_leftover_s = 0.25 / 48000, most_leftover_samples = 0.35;
static const double least_likeness = 0.9;

static bool has_loopback(const struct lab *lab)
{
    return config_input_index(&lab->config.audio, LOOPBACK_NAME) >= 0;
}

bool timing_resume(struct timing *timing, struct lab *lab, const json_t *points,
                   struct bs_error *error)
{
    const json_t *newest = NULL;
    for (size_t i = 0; i < json_array_size(points); i++)
        if (json_is_integer(json_object_get(json_array_get(points, i), "position_um")))
            newest = json_array_get(points, i);
    if (!newest)
        newest = json_array_get(points, 0); /* the reference, or nothing */
    if (!newest || has_loopback(lab))
        return true;

    float *samples =
        store_load_sound(lab->store, bs_json_integer(newest, "sound", 0), &timing->taps, error);
    if (!samples)
        return false;
    timing->anchor_ir = bs_alloc(timing->taps, sizeof *timing->anchor_ir);
    for (size_t i = 0; i < timing->taps; i++)
        timing->anchor_ir[i] = samples[i];
    free(samples);
    timing->anchor_um = bs_json_integer(newest, "position_um", STORE_REFERENCE_UM);
    timing->epoch = bs_json_integer(newest, "epoch", 0);
    timing->shift_samples = bs_json_number(newest, "shift_samples", 0);
    return true;
}

void timing_clear(struct timing *timing)
{
    free(timing->anchor_ir);
    timing->anchor_ir = NULL;
}

bool timing_needs_check(const struct timing *timing, int64_t epoch)
{
    return timing->anchor_ir && timing->epoch != epoch;
}

void timing_note_point(struct timing *timing, struct take *take)
{
    if (has_loopback(take->lab))
        return;
    free(timing->anchor_ir);
    timing->anchor_ir = take->first_ir;
    take->first_ir = NULL;
    timing->taps = (size_t)bs_json_integer(take->settings, "taps", 0);
    timing->anchor_um = take->order.position_um;
    timing->epoch = take->epoch;
}

bool timing_check(struct timing *timing, const struct take *take, struct bs_error *error)
{
    int rate_hz = take->excitation.rate_hz;
    struct bs_match match = bs_match_irs(timing->anchor_ir, take->first_ir, timing->taps, rate_hz);
    double whole = round(match.shift_samples), change = match.shift_samples - timing->shift_samples;
    bool is_whole =
        fabs(match.shift_samples - whole) <= fmin(most_leftover_s * rate_hz, most_leftover_samples);
    if (match.likeness < least_likeness)
        return bs_fail(
            error, BS_BAD_TAKE,
            "timing check: the response is not what it was before the break (likeness %.2f, "
            "under %.2f); check the probe's position, the valves and the temperature",
            match.likeness, least_likeness);
    if (!is_whole && !timing->any_shift)
        return bs_fail(
            error, BS_BAD_TAKE,
            "timing check: the response has moved by %.2f samples, but latency changes by whole "
            "ones; check the probe's position and the temperature, or accept it with --any-shift",
            change);

    double shift_samples = is_whole ? whole : match.shift_samples;
    change = shift_samples - timing->shift_samples;
    if (change != 0)
        bs_log("the latency has changed by %+.2f samples; corrected", change);
    timing->shift_samples = shift_samples;
    timing->epoch = take->epoch;
    events_emit(take->lab->events, "timing",
                json_pack("{sI sI so so}", "job", (json_int_t)take->job_id, "take",
                          (json_int_t)take->id, "change_samples", bs_json_rounded(change, 2),
                          "likeness", bs_json_rounded(match.likeness, 4)));
    return true;
}
