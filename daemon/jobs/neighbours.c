#include "daemon/jobs/neighbours.h"

#include "base/memory.h"
#include "base/number.h"
#include "daemon/jobs/timing.h"
#include "daemon/stage/stage.h"
#include "daemon/store/store.h"
#include "measure/ir_match.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    /* A shorter step may be lost in the backlash of a stage, or in the error of a hand. */
    LEAST_JAM_STEP_UM = 1000,
    LEAST_HAND_STEP_UM = 2000,
    LAST_STEP_SHORT_UM = 500,
};

/* A step that falls short changes the ratio of areas by as much. A flare changes it slowly. */
static const double full_step_share = 0.03, most_area_jump = 0.08, most_first_area_jump = 0.4;
static const double most_hand_step_mm = 30;

static const char jam_cause[] = "the probe has jammed, or has come off the stage: its response did "
                                "not change when the stage moved";

static double depth_m(int64_t position_um)
{
    return placing_mm(position_um) / 1000;
}

/* Of two that are equally near, the newer. */
static const struct scan_point *find_nearest(const struct scan *scan, int64_t position_um,
                                             int64_t least_um, const struct scan_point *except)
{
    const struct scan_point *nearest = NULL;
    double nearest_mm = INFINITY;
    for (size_t i = 0; i < scan->point_count; i++) {
        const struct scan_point *point = &scan->points[i];
        double distance_mm = fabs(placing_mm(point->position_um) - placing_mm(position_um));
        if (point == except || point->stale || point->position_um == STORE_REFERENCE_UM ||
            store_um(distance_mm) < least_um || distance_mm > nearest_mm + 1e-6)
            continue;
        nearest = point;
        nearest_mm = distance_mm;
    }
    return nearest;
}

double review_nearest_mm(const struct run *run, int64_t position_um)
{
    const struct scan_point *near = find_nearest(&run->scan, position_um, 1, NULL);
    return near ? fabs(placing_mm(near->position_um) - placing_mm(position_um)) : INFINITY;
}

static struct bs_ir_at ir_of(const struct neighbour *neighbour)
{
    return (struct bs_ir_at){neighbour->ir, depth_m(neighbour->point.position_um)};
}

static struct bs_neighbours beside(const struct take *take, const struct neighbour *near)
{
    return (struct bs_neighbours){.point = {take->first_ir, depth_m(take->order.position_um)},
                                  .near = ir_of(near),
                                  .taps = (size_t)take->order.settings.taps,
                                  .rate_hz = take->excitation.rate_hz};
}

static bool is_unmoved(const struct take *take, const struct neighbour *other)
{
    struct bs_neighbours pair = beside(take, other);
    return other->ir && bs_neighbours_are_one_place(&pair);
}

static void refuse_stray(struct take *take, const struct bs_neighbour_fit *fit)
{
    take->verdict = BS_STRAY;
    if (fit->inverted)
        bs_error_set(&take->cause, BS_BAD_TAKE, "its polarity is inverted");
    else if (isnan(fit->shift_samples))
        bs_error_set(&take->cause, BS_BAD_TAKE, "its first sound comes at the wrong time or level");
    else
        bs_error_set(&take->cause, BS_BAD_TAKE, "it is off by %+.2f samples and %+.1f dB",
                     fit->shift_samples, fit->gain_db);
    bs_error_prefix(&take->cause, "the response does not follow from its neighbours");
}

static void fit_point(struct review *review, struct take *take)
{
    const struct run *run = review->run;
    struct bs_neighbours neighbours = beside(take, &review->near);
    neighbours.far = ir_of(&review->far);
    neighbours.by_hand = review->by_hand;
    neighbours.followed = run->last_fit.continuity == BS_FOLLOWS;
    review->fit = bs_neighbours_fit(&neighbours);
    if (review->fit.continuity == BS_STRAYS && !review->excused)
        refuse_stray(take, &review->fit);
    else if (review->fit.continuity == BS_STRAYS)
        snprintf(
            take->scan_warning, sizeof take->scan_warning,
            "the response does not follow from its neighbours, although timing and gain have not "
            "changed. A side hole can cause this; if there is none, check the probe's position");

    bool known = !isnan(run->last_fit.area_ratio);
    bool last = !run_steps_on(run, take->order.position_um, run->plan.next + 1);
    double jump = fabs(review->fit.area_ratio / (known ? run->last_fit.area_ratio : 1) - 1);
    bool follows =
        review->fit.continuity == BS_FOLLOWS &&
        (review->by_hand || jump < (known || last ? most_area_jump : most_first_area_jump));
    review->full_step = follows && jump < full_step_share;
    review->confirms =
        follows && !(review->near.point.unconfirmed && review->far.point.unconfirmed);
}

static void warn_of_other_clock(const struct run *run, struct take *take)
{
    const struct audio_config *audio = &take->lab->config.audio;
    const struct input_config *fixed = run->scan.clock_microphone;
    for (size_t i = 0; i < take->channel_count && !*take->scan_warning; i++) {
        size_t index = (size_t)config_input_index(audio, take->names[i]);
        if (index < audio->microphone_count &&
            (fixed ? !config_share_clock(fixed, &audio->inputs[index]) : take->own_clock[i]))
            snprintf(take->scan_warning, sizeof take->scan_warning,
                     "%s: it is on another clock than the probe, so do not use the delay between "
                     "the two",
                     take->names[i]);
    }
}

/* The analysis takes what a fixed microphone hears for a change of the whole rig, and divides it
 * out. A microphone is fixed if its sound has kept its shape and its time. */
static void warn_of_fixed_gain(const struct run *run, const struct neighbour *other,
                               struct take *take)
{
    const double least_likeness = 0.98, most_shift_samples = 0.1, most_gain_db = 0.3;
    double limit_db = most_gain_db + bs_amplitude_db(1 + 4 * bs_db_amplitude(-take->snr_db));
    for (size_t i = 0; i < BS_COUNT(take->other_irs) && take->other_irs[i]; i++) {
        struct bs_error unread;
        double *before = run_load_ir(run, &other->point, take->names[i + 1], &unread);
        if (!before)
            continue;
        struct bs_match match =
            bs_match_irs(before, take->other_irs[i], (size_t)take->order.settings.taps,
                         take->excitation.rate_hz);
        free(before);
        if (match.likeness > least_likeness && fabs(match.shift_samples) < most_shift_samples &&
            (match.inverted || fabs(match.gain_db) > limit_db))
            snprintf(
                take->scan_warning, sizeof take->scan_warning,
                "%s: its level changed by %+.1f dB%s since the point before, but the probe's "
                "did not. Put its gain, cable and place back, and retake the points from here on",
                take->names[i + 1], match.gain_db,
                match.inverted ? " and its polarity was inverted" : "");
    }
}

static void review_take(struct take *take, void *context)
{
    struct review *review = context;
    const struct run *run = review->run;
    bool is_point = take->order.purpose == TAKE_POINT;
    /* A retake lies between two points, and either may be the one that it was warned of. */
    const struct neighbour *far = &review->far;
    int64_t here_um = take->order.position_um;
    bool between =
        far->ir && (far->point.position_um < here_um) != (review->near.point.position_um < here_um);
    review->unmoved =
        is_unmoved(take, &review->apart) ||
        (between && review->by_hand &&
         llabs(far->point.position_um - here_um) >= LEAST_HAND_STEP_UM && is_unmoved(take, far));
    if (review->unmoved && !review->by_hand && !take->hears_wire) {
        take->verdict = BS_JAM;
        bs_error_set(&take->cause, BS_BAD_TAKE, "%s", jam_cause);
    } else if (review->unmoved) {
        review->confirms = take->hears_wire && !review->apart.point.unconfirmed;
        snprintf(take->scan_warning, sizeof take->scan_warning,
                 "%s: the response is the same as at the last position: the probe has not moved, "
                 "or hears only crosstalk. Check it, and retake this point",
                 take->names[0]);
    } else if (is_point && review->near.ir) {
        fit_point(review, take);
        if (review->fit.continuity == BS_FOLLOWS)
            warn_of_fixed_gain(run, &review->near, take);
        if (review->fit.continuity == BS_FOLLOWS && between)
            warn_of_fixed_gain(run, far, take);
    }
    warn_of_other_clock(run, take);
    /* A person is not sent back without a reason. So by hand, only the second point waits for its
     * proof, and only for as long as the run lasts. */
    if (review->by_hand) {
        review->unconfirmed = is_point && review->near.ir && !review->far.ir && !review->unmoved &&
                              review_nearest_mm(run, take->order.position_um) < most_hand_step_mm;
        return;
    }
    const struct scan_point *anchor = timing_anchor(run, take->order.position_um);
    bool checkable =
        anchor && anchor->position_um != take->order.position_um &&
        (is_point ? review->near.ir != NULL : take->order.on_stage || !run_is_self_timed(run));
    take->unconfirmed = review->unconfirmed =
        take->verdict == BS_GOOD && checkable && !review->confirms;
}

static bool load(const struct run *run, const struct scan_point *point, struct neighbour *neighbour,
                 struct bs_error *error)
{
    if (point)
        *neighbour = (struct neighbour){*point, run_load_ir(run, point, NULL, error)};
    return !point || neighbour->ir;
}

bool review_begin(struct review *review, const struct run *run, struct take_order *order,
                  struct bs_error *error)
{
    *review = (struct review){
        .run = run, .by_hand = !run->placing.stage, .fit = {BS_UNPROVEN, .area_ratio = NAN}};
    order->review = review_take;
    order->context = review;
    const struct scan *scan = &run->scan;
    int64_t position_um = order->position_um;
    if (position_um == STORE_REFERENCE_UM) {
        /* On its way out, the probe sticks where it took the last point. */
        const struct scan_point *last =
            scan->point_count ? &scan->points[scan->point_count - 1] : NULL;
        bool moves = order->on_stage && last && last->position_um != STORE_REFERENCE_UM;
        return load(run, moves ? last : NULL, &review->apart, error);
    }
    const struct scan_point *near = find_nearest(scan, position_um, 1, NULL);
    int64_t least_um = review->by_hand ? LEAST_HAND_STEP_UM : LEAST_JAM_STEP_UM;
    return load(run, near, &review->near, error) &&
           load(run, find_nearest(scan, position_um, 1, near), &review->far, error) &&
           load(run, find_nearest(scan, position_um, least_um, NULL), &review->apart, error);
}

void review_clear(struct review *review)
{
    free(review->near.ir);
    free(review->far.ir);
    free(review->apart.ir);
}

bool review_accept(const struct review *review, struct run *run, const struct take *take,
                   struct bs_error *error)
{
    if ((review->confirms || review->by_hand) && !run_confirm_points(run, review->confirms, error))
        return false;
    run->last_fit = review->fit;
    /* A point at the wrong place would make its neighbours look wrong. */
    run_add_point(run, (struct scan_point){.position_um = take->order.position_um,
                                           .take = take->id,
                                           .unconfirmed = review->unconfirmed,
                                           .stale = review->unmoved,
                                           .fresh = true,
                                           .suspect = true,
                                           .full_step = review->full_step});
    return true;
}

bool review_stop_jam(struct run *run, struct scan_point since, struct bs_error *error)
{
    double count_mm = bs_round(stage_position_mm(run->placing.stage), 3) + 0.0; /* never -0 */
    stage_forget(run->placing.stage, "the probe jammed");
    for (size_t i = run->scan.point_count; i-- > 0;) {
        const struct scan_point *point = &run->scan.points[i];
        if (point->suspect && point->take >= since.take + since.full_step && since.suspect &&
            !run_withdraw(run, i, BS_JAM, "the probe jammed before this position, or at it", error))
            return false;
    }
    return bs_fail(error, BS_BAD_TAKE,
                   "%s; the motor stopped at a count of %g mm. Free the probe, then home the stage "
                   "or set its position",
                   jam_cause, count_mm);
}

bool review_last_step(struct run *run, struct bs_error *error)
{
    const struct scan_point *point = &run->scan.points[run->scan.point_count - 1];
    int64_t short_um = point->position_um - (int64_t)run->plan.direction * LAST_STEP_SHORT_UM;
    struct neighbour last = {0};
    struct bs_error beyond;
    if (!stage_check_reach(run->placing.stage, placing_mm(short_um), &beyond))
        return true;
    if (!load(run, point, &last, error))
        return false;
    struct take_order order = run_order(run, TAKE_TIMING, short_um);
    struct take *take = timing_take(run, &order, error);
    bool ok = take && (take->hears_wire || !is_unmoved(take, &last) ||
                       review_stop_jam(run, last.point, error));
    take_free(take);
    free(last.ir);
    return ok;
}
