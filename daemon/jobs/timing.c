#include "daemon/jobs/timing.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "daemon/jobs/take_analysis.h"
#include "daemon/stage/stage.h"
#include "daemon/store/store.h"
#include "measure/ir_match.h"

#include <math.h>

/* Latency changes by whole samples. What is left over is the probe or the air: a quarter of a
 * sample at 48 kHz is 1.8 mm. A stage comes back to within 0.5 mm. */
static const double most_leftover_s = 0.25 / 48000, most_leftover_samples = 0.35;
static const double most_stage_leftover_s = 0.07 / 48000, least_fraction_s = 0.025 / 48000;
/* Latency moves the echoes as far as the arrival. The probe and the air do not. */
static const double most_echo_share = 0.35;
static const double least_likeness = 0.9;
static const double most_gain_db = 0.2, most_hand_gain_db = 0.5, most_accepted_gain_db = 1;

/* A point that is to be retaken is suspect, and the reference is far to go. */
static int anchor_rank(const struct scan_point *point)
{
    return point->stale ? 0 : point->position_um == STORE_REFERENCE_UM ? 1 : 2;
}

const struct scan_point *timing_anchor(const struct run *run, int64_t position_um)
{
    const struct scan *scan = &run->scan;
    bool stays =
        position_um == STORE_REFERENCE_UM && !placing_uses_stage(&run->placing, position_um);
    const struct scan_point *best = NULL;
    double best_mm = 0;
    for (size_t i = 0; i < scan->point_count; i++) {
        const struct scan_point *point = &scan->points[i];
        double distance_mm =
            stays ? 0 : fabs(placing_mm(point->position_um) - placing_mm(position_um));
        int better = best ? anchor_rank(point) - anchor_rank(best) : 1;
        if (point->unconfirmed || better < 0 || (better == 0 && distance_mm > best_mm + 1e-6))
            continue;
        best = point;
        best_mm = distance_mm;
    }
    return scan->point_count == 1 && best && best->stale ? NULL : best;
}

struct take *timing_take(struct run *run, const struct take_order *order, struct bs_error *error)
{
    for (int failures = 0;;) {
        struct audio_state audio;
        bool skipped = false; /* which a timing check cannot be */
        if (!run_await_audio(run, &audio, error) ||
            !placing_go(&run->placing, order->position_um, TAKE_TIMING, &skipped, error) ||
            !run_await_audio(run, &audio, error))
            return NULL;
        struct take *take = run_record(run, order, &audio, NULL, error);
        if (!take || take->verdict == BS_GOOD)
            return take;
        bool again = take_await_retry(run->job, take, &failures, error);
        take_free(take);
        if (!again)
            return NULL;
    }
}

/* The IR of a point without its gate, unless its raw sound was pruned. Its shift is taken out. */
static double *load_ungated(const struct run *run, const struct scan_point *point,
                            struct bs_error *error)
{
    if (point->pruned || run->scan.settings.gate_ms == 0)
        return run_load_ir(run, point, NULL, error);
    struct take *take = take_load(run->job->lab, point->take, run->scan.settings.taps, 0, error);
    if (!take)
        return NULL;
    analysis_free(analysis_new(take));
    double *ir = take->first_ir;
    take->first_ir = NULL;
    take_free(take);
    return ir;
}

/* A new take at a point, against the point. */
struct repeat {
    struct bs_match match; /* with the shifts counted from the one in force */
    double noise;          /* what noise may do to the arrival, as a share of it */
    int64_t take, epoch;
};

static bool repeat_point(struct run *run, const struct scan_point *point, struct repeat *repeat,
                         struct bs_error *error)
{
    struct take_order order = run_order(run, TAKE_TIMING, point->position_um);
    /* After a change of latency, the old shift and the gate might cut the sound. */
    double ignored_samples = run_is_self_timed(run) ? 0 : order.shift_samples;
    order.shift_samples -= ignored_samples;
    order.settings.gate_ms = 0;
    struct take *take = timing_take(run, &order, error);
    double *before = take ? load_ungated(run, point, error) : NULL;
    bool ok = before != NULL;
    if (ok) {
        *repeat = (struct repeat){bs_match_irs(before, take->first_ir, (size_t)order.settings.taps,
                                               take->excitation.rate_hz),
                                  4 * bs_db_amplitude(-take->snr_db), take->id, take->epoch};
        repeat->match.shift_samples -= ignored_samples;
        repeat->match.echo_shift_samples -= ignored_samples;
    }
    free(before);
    take_free(take);
    return ok;
}

static double gain_limit_db(const struct run *run, const struct repeat *repeat)
{
    double limit_db = run->request.any_shift ? most_accepted_gain_db
                      : run->placing.stage   ? most_gain_db
                                             : most_hand_gain_db;
    return limit_db + bs_amplitude_db(1 + repeat->noise);
}

/* The change of latency that the repeat shows; NaN if the probe or the air has changed instead. */
static double latency_change(const struct run *run, const struct repeat *repeat)
{
    const struct bs_match *match = &repeat->match;
    int rate_hz = run->scan.settings.rate_hz;
    double whole = round(match->shift_samples), leftover = match->shift_samples - whole;
    double echo_lag = match->echo_shift_samples - match->shift_samples;
    double clear_s = (fabs(leftover) - repeat->noise) / rate_hz;
    if (fabs(leftover) > fmin(most_leftover_s * rate_hz, most_leftover_samples) ||
        (whole != 0 && fabs(echo_lag) > most_echo_share * fabs(whole)))
        return NAN;
    if (!run->placing.stage || clear_s < least_fraction_s)
        return whole;
    /* The air moves the echoes further than the arrival, and the probe moves them less far. */
    double echo_share = echo_lag / leftover;
    if (fabs(echo_share) < most_echo_share)
        return match->shift_samples;
    return echo_share < 0 && clear_s > most_stage_leftover_s ? NAN : whole;
}

static bool check_place(const struct run *run, const struct repeat *repeat, struct bs_error *error)
{
    const struct bs_match *match = &repeat->match;
    const char *probe =
        run->placing.stage ? "whether the probe has jammed or slipped" : "the probe's position";
    if (match->likeness < least_likeness)
        return bs_fail(error, BS_BAD_TAKE,
                       "the response is not what it was at this position (the likeness is %.2f, "
                       "and must be %.2f); check the "
                       "valves, the temperature and %s",
                       match->likeness, least_likeness, probe);
    return run->request.any_shift || !isnan(latency_change(run, repeat)) ||
           bs_fail(error, BS_BAD_TAKE,
                   "the arrival has moved by %.2f samples and the echoes by %.2f, which a change "
                   "of latency cannot explain; check the temperature and %s, or accept it "
                   "with --any-shift",
                   match->shift_samples, match->echo_shift_samples, probe);
}

static bool check_gain(const struct run *run, const struct repeat *repeat, struct bs_error *error)
{
    if (repeat->match.inverted)
        return bs_fail(error, BS_BAD_TAKE,
                       "the polarity has been inverted since the scan began; check the cables of "
                       "the loudspeaker and the microphone, and any phase switch");
    return fabs(repeat->match.gain_db) <= gain_limit_db(run, repeat) ||
           bs_fail(error, BS_BAD_TAKE,
                   "the gain has changed: the response differs by %+.1f dB from before; set the "
                   "gains as they were, and check the probe's position",
                   repeat->match.gain_db);
}

/* Whether a point was taken before the change that the anchor shows: it then shows that too. */
static bool shows_same_change(const struct run *run, const struct repeat *own,
                              const struct repeat *anchor)
{
    double apart = fabs(own->match.shift_samples - anchor->match.shift_samples);
    double change = fabs(anchor->match.shift_samples), gain_db = fabs(anchor->match.gain_db);
    double most_apart =
        fmin(most_leftover_samples,
             fmax(change / 2, least_fraction_s * run->scan.settings.rate_hz + own->noise));
    double limit_db = gain_limit_db(run, own);
    return own->match.likeness >= least_likeness && own->match.inverted == anchor->match.inverted &&
           (apart < most_apart || (!run->placing.stage && change < most_leftover_samples)) &&
           fabs(own->match.gain_db - anchor->match.gain_db) <
               (gain_db > limit_db ? fmin(limit_db, gain_db / 2) : limit_db);
}

/* Withdraws unconfirmed points, the newest first, until one is shown to be from before the change.
 * With no `anchor` to compare with, all are withdrawn. */
static bool settle_unconfirmed(struct run *run, const struct repeat *anchor, const char *cause,
                               struct bs_error *error)
{
    for (size_t i = run->scan.point_count; i-- > 0;) {
        struct repeat own;
        if (!run->scan.points[i].unconfirmed)
            continue;
        if (anchor && !repeat_point(run, &run->scan.points[i], &own, error))
            return false;
        if (anchor && shows_same_change(run, &own, anchor))
            return run_confirm_points(run, true, error);
        if (!run_withdraw(run, i, BS_STRAY, cause, error))
            return false;
    }
    return true;
}

bool timing_check(struct run *run, struct scan_point anchor, bool *changed, struct bs_error *error)
{
    struct repeat repeat;
    struct bs_error fault, cause;
    if (!repeat_point(run, &anchor, &repeat, error))
        return false;
    bool placed = check_place(run, &repeat, &fault),
         intact = placed && check_gain(run, &repeat, &fault);
    double change = latency_change(run, &repeat);
    change = isnan(change) ? repeat.match.shift_samples : change;
    *changed = change != 0;
    if (intact && !*changed)
        bs_error_set(&cause, BS_BAD_TAKE, "a repeat differs from it; the probe may have jammed");
    else if (intact)
        bs_error_set(&cause, BS_BAD_TAKE,
                     "it was taken after the latency had changed by %+.2f samples", change);
    else
        bs_error_set(&cause, BS_BAD_TAKE, "a later timing check failed: %s", fault.message);

    /* Between two runs, homing hides the steps that a jam cost. Only the point itself can tell. */
    const struct scan_point *unproven = run_unproven_point(run);
    bool ok = true;
    if (intact && !*changed && (!unproven || unproven->fresh))
        ok = run_confirm_points(run, true, error);
    else if (placed || run->placing.stage) /* a hand may just have missed the place */
        ok = settle_unconfirmed(run, placed ? &repeat : NULL, cause.message, error);
    /* The air and the valves seldom change within a run, but a motor may lose steps. */
    if (!placed && run->placing.stage && anchor.fresh)
        stage_forget(run->placing.stage, "the probe may have jammed");
    if (!intact)
        return bs_fail(error, fault.code, "timing check: %s", fault.message);
    if (!ok)
        return false;

    if (*changed)
        bs_log("the latency has changed by %+.2f samples; corrected", change);
    run->shift_samples += change;
    run->epoch = repeat.epoch;
    events_emit(run->job->lab->events, "timing",
                json_pack("{sI sI so so}", "job", (json_int_t)run->job->id, "take",
                          (json_int_t)repeat.take, "change_samples", bs_json_rounded(change, 2),
                          "likeness", bs_json_rounded(repeat.match.likeness, 4)));
    return true;
}
