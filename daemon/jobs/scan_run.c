#include "daemon/jobs/scan_run.h"

#include "base/log.h"
#include "base/memory.h"
#include "daemon/store/store.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* A device on its own clock makes up for its drift by dropping or repeating a buffer. */
static const double own_clock_play_s = 0.025;

bool run_is_self_timed(const struct run *run)
{
    return run->scan.settings.loopback || run->scan.clock_microphone;
}

bool run_steps_on(const struct run *run, int64_t position_um, size_t index)
{
    const struct plan *plan = &run->plan;
    return index < plan->count && position_um != STORE_REFERENCE_UM &&
           plan->positions_um[index] == position_um + plan->direction * run->scan.step_um;
}

bool run_await_audio(struct run *run, struct audio_state *audio, struct bs_error *error)
{
    int rate_hz = run->scan.settings.rate_hz;
    return placing_may_continue(run->job, error) && job_await_audio(run->job, audio, error) &&
           (audio->rate_hz == rate_hz ||
            bs_fail(error, BS_CONFLICT, "JACK's rate has changed from %d to %d Hz", rate_hz,
                    audio->rate_hz));
}

struct take_order run_order(const struct run *run, enum take_purpose purpose, int64_t position_um)
{
    struct take_order order = {
        .purpose = purpose,
        .settings = run->scan.settings,
        .scan_id = run->scan.id,
        .position_um = position_um,
        .shift_samples = run->shift_samples,
        .on_stage = placing_uses_stage(&run->placing, position_um),
    };
    struct settings *settings = &order.settings;
    settings->rate_hz = 0;
    settings->by_hand = false;
    settings->retries = run->retries;
    const struct audio_config *audio = &run->job->lab->config.audio;
    const struct input_config *fixed = run->scan.clock_microphone;
    if (position_um == STORE_REFERENCE_UM) {
        char *names = settings->microphones;
        *strchrnul(names, ',') = '\0';
        if (run->scan.reference == REFERENCE_MICROPHONE)
            snprintf(names, sizeof settings->microphones, "%s", audio->reference);
        const struct input_config *input = &audio->inputs[config_input_index(audio, names)];
        fixed = fixed && config_share_clock(fixed, input) ? fixed : NULL;
        if (fixed && fixed != input)
            snprintf(names + strlen(names), sizeof settings->microphones - strlen(names), ",%s",
                     fixed->name);
    }
    if (fixed) {
        order.clock_microphone = fixed->name;
        order.spare_frames =
            (size_t)(fmax(run->own_clock_lag, 0) + own_clock_play_s * run->scan.settings.rate_hz);
    }
    return order;
}

static struct take *record(struct run *run, const struct take_order *order,
                           const struct audio_state *audio, const int64_t *next_um,
                           struct bs_error *error)
{
    struct take *take = take_record(run->job, order, audio, error);
    if (!take)
        return NULL;
    bool move_on = next_um && !take->verdict && !run->job->pausing && run->placing.stage;
    bool skipped = false;
    take_process(take);
    bool ok = !move_on || placing_go(&run->placing, *next_um, TAKE_POINT, &skipped, error);
    if (take_finish(take, error)) {
        run->taken += order->purpose != TAKE_TIMING && take->verdict == BS_GOOD;
        run->rejected += take->verdict != BS_GOOD;
        if (ok)
            return take;
    }
    take_free(take);
    return NULL;
}

struct take *run_record(struct run *run, const struct take_order *order,
                        const struct audio_state *audio, const int64_t *next_um,
                        struct bs_error *error)
{
    /* Always the oldest point, so that errors do not add up from one point to the next. */
    const struct scan_point *origin = run->scan.points, *end = origin + run->scan.point_count;
    origin += origin < end && origin->position_um == STORE_REFERENCE_UM;
    if (!order->clock_microphone || origin == end)
        return record(run, order, audio, next_um, error);
    struct take_order timed = *order;
    double *clock_ir = run_load_ir(run, origin, order->clock_microphone, error);
    timed.clock_ir = clock_ir;
    struct take *take = clock_ir ? record(run, &timed, audio, next_um, error) : NULL;
    free(clock_ir);
    if (take && take->verdict == BS_GOOD)
        run->own_clock_lag = take->own_clock_lag;
    return take;
}

double *run_load_ir(const struct run *run, const struct scan_point *point, const char *microphone,
                    struct bs_error *error)
{
    struct store *store = run->job->lab->store;
    size_t frames = 0, taps = (size_t)run->scan.settings.taps;
    int64_t sound = store_point_sound(store, point->take, microphone, error);
    float *stored = sound ? store_load_sound(store, sound, &frames, error) : NULL;
    if (!stored) {
        bs_error_prefix(error, "take %" PRId64 " is needed for comparison", point->take);
        return NULL;
    }
    double *ir = bs_alloc(taps, sizeof *ir);
    for (size_t i = 0; i < BS_MIN(taps, frames); i++)
        ir[i] = stored[i];
    free(stored);
    return ir;
}

static void remove_point(struct scan *scan, size_t index)
{
    memmove(&scan->points[index], &scan->points[index + 1],
            (--scan->point_count - index) * sizeof *scan->points);
}

void run_add_point(struct run *run, struct scan_point point)
{
    struct scan *scan = &run->scan;
    for (size_t i = scan->point_count; i-- > 0;)
        if (scan->points[i].position_um == point.position_um)
            remove_point(scan, i);
    scan->points = bs_resize(scan->points, scan->point_count + 1, sizeof point);
    scan->points[scan->point_count++] = point;
}

const struct scan_point *run_unproven_point(const struct run *run)
{
    if (!run->placing.stage || !run->scan.point_count)
        return NULL;
    const struct scan_point *newest = &run->scan.points[run->scan.point_count - 1];
    return newest->unconfirmed && newest->position_um != STORE_REFERENCE_UM ? newest : NULL;
}

size_t run_count_unconfirmed(const struct run *run)
{
    size_t count = 0;
    for (size_t i = 0; i < run->scan.point_count; i++)
        count += run->scan.points[i].unconfirmed;
    return count;
}

bool run_confirm_points(struct run *run, bool proven, struct bs_error *error)
{
    if (!run_count_unconfirmed(run))
        return true;
    for (size_t i = 0; i < run->scan.point_count; i++)
        run->scan.points[i].unconfirmed = false;
    return !proven || store_confirm_points(run->job->lab->store, run->scan.id, error);
}

bool run_withdraw(struct run *run, size_t index, enum bs_verdict verdict, const char *cause,
                  struct bs_error *error)
{
    struct lab *lab = run->job->lab;
    struct scan_point point = run->scan.points[index];
    if (!store_withdraw_take(lab->store, point.take, bs_verdict_name(verdict), cause, error))
        return false;
    remove_point(&run->scan, index);
    plan_put_back(&run->plan, point.position_um);
    run->taken -= point.fresh;
    run->rejected++;
    bool is_reference = point.position_um == STORE_REFERENCE_UM;
    bs_log("take %" PRId64 " is bad after all: %s", point.take, cause);
    events_emit(
        lab->events, "take",
        json_pack("{sI sI ss so? ss so sn s[]}", "job", (json_int_t)run->job->id, "take",
                  (json_int_t)point.take, "purpose",
                  take_purpose_name(is_reference ? TAKE_REFERENCE : TAKE_POINT), "position_mm",
                  is_reference ? NULL : json_real(placing_mm(point.position_um)), "verdict",
                  bs_verdict_name(verdict), "cause", bs_json_string(cause), "snr_db", "warnings"));
    return true;
}
