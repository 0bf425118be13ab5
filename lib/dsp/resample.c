#include "dsp/resample.h"

#include "base/memory.h"

#include <samplerate.h>
#include <stdint.h>
#include <string.h>

#define MOST_RATE_HZ 1000000
#define MOST_RATIO 64
/* Half the length of libsamplerate's best filter, at the lower rate. */
#define REACH_SAMPLES 144

static size_t scale_up(size_t count, int times, int over)
{
    return (size_t)(((uint64_t)count * (uint64_t)times + (uint64_t)over - 1) / (uint64_t)over);
}

static int common_divisor(int a, int b)
{
    while (b) {
        int rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

bool bs_resampling_plan(struct bs_resampling *plan, int from_hz, int to_hz, size_t old_taps,
                        struct bs_error *error)
{
    int low_hz = BS_MIN(from_hz, to_hz), high_hz = BS_MAX(from_hz, to_hz);
    if (high_hz > MOST_RATE_HZ || high_hz > MOST_RATIO * low_hz)
        return bs_fail(error, BS_BAD_DATA,
                       "cannot resample from %d to %d Hz: the limits are %d Hz and a ratio of %d",
                       from_hz, to_hz, MOST_RATE_HZ, MOST_RATIO);
    size_t ringing = scale_up(REACH_SAMPLES, to_hz, low_hz);
    *plan = (struct bs_resampling){from_hz, to_hz, old_taps, ringing,
                                   scale_up(old_taps, to_hz, from_hz) + 2 * ringing};
    return true;
}

bool bs_resample(const struct bs_resampling *plan, const float *old, float *taps,
                 struct bs_error *error)
{
    /* The silence put before it is a whole number of samples at both rates. */
    int beat_hz = common_divisor(plan->from_hz, plan->to_hz);
    size_t beats = scale_up(plan->ringing, beat_hz, plan->to_hz);
    size_t old_silence = beats * (size_t)(plan->from_hz / beat_hz);
    size_t skipped = beats * (size_t)(plan->to_hz / beat_hz) - plan->ringing;
    size_t new_count = skipped + plan->taps;
    size_t old_count = scale_up(new_count + plan->ringing, plan->from_hz, plan->to_hz);
    float *before = bs_alloc(old_count, sizeof *before),
          *after = bs_alloc(new_count, sizeof *after);
    memcpy(before + old_silence, old, plan->old_taps * sizeof *old);
    SRC_DATA data = {.data_in = before,
                     .input_frames = (long)old_count,
                     .data_out = after,
                     .output_frames = (long)new_count,
                     .src_ratio = (double)plan->to_hz / plan->from_hz};
    int status = src_simple(&data, SRC_SINC_BEST_QUALITY, 1);
    /* More taps to the second would otherwise be more gain. */
    for (size_t i = 0; i < plan->taps; i++)
        taps[i] = (float)(after[skipped + i] / data.src_ratio);
    free(before);
    free(after);
    return !status || bs_fail(error, BS_BAD_DATA, "cannot resample: %s", src_strerror(status));
}
