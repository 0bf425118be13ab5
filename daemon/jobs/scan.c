/* The job that runs a scan: place, record, and judge while the stage moves on. */
#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "daemon/jobs/neighbours.h"
#include "daemon/jobs/timing.h"
#include "daemon/stage/stage.h"
#include "daemon/store/store.h"

#include <math.h>

enum {
    /* A timing check can itself be overtaken by the next break. */
    MOST_CHECKS_A_POINT = 8,
    /* Where the neighbours prove nothing, a stage goes back for a timing check this often. */
    MOST_UNCONFIRMED = 8,
};

/* Past this, neighbours that a hand has placed do not show one lost sample. */
static const double most_provable_hand_step_mm = 25;

/* The attempts at one position. */
struct attempts {
    int failures, checks;
    bool needs_check; /* a timing check must come first */
    bool excused;     /* the last take strayed, and the check found no cause */
    bool strayed;
};

/* `error` says why it has ended, unless it is done. The scan's points do not depend on this. */
static void note_run(const struct run *run, const char *state, const struct bs_error *error)
{
    struct bs_error unsaved;
    if (!store_set_last_run(run->job->lab->store, run->scan.id,
                            json_pack("{sI ss so? sO}", "job", (json_int_t)run->job->id, "state",
                                      state, "error", error ? bs_json_from_error(error) : NULL,
                                      "skipped_mm", run->scan.skipped_mm),
                            &unsaved))
        bs_log("%s", unsaved.message);
}

static bool latency_may_differ(const struct run *run, const struct audio_state *audio)
{
    return !run_is_self_timed(run) && audio->epoch != run->epoch;
}

static bool check_timing(struct run *run, const struct scan_point *anchor,
                         struct attempts *attempts, struct bs_error *error)
{
    bool changed = false;
    if (++attempts->checks > MOST_CHECKS_A_POINT + run->retries)
        return bs_fail(error, BS_BAD_TAKE,
                       "the sound is interrupted again and again, so the timing cannot be checked; "
                       "try a longer JACK period");
    if (!timing_check(run, *anchor, &changed, error))
        return false;
    attempts->needs_check = false;
    attempts->excused = attempts->strayed = attempts->strayed && !changed;
    return true;
}

static bool conclude(struct run *run, const struct take *take, const struct review *review,
                     struct attempts *attempts, struct bs_error *error)
{
    if (take->verdict == BS_GOOD) {
        *attempts = (struct attempts){0};
        run->epoch = take->epoch;
        scan_set_skipped(&run->scan, take->order.position_um, false);
        run->plan.next++;
        return review_accept(review, run, take, error);
    }
    if (take->verdict == BS_JAM) {
        /* A probe that sticks on its way to the reference point had reached the last position. */
        struct scan_point since = review->apart.point;
        since.suspect = since.suspect && take->order.purpose == TAKE_POINT;
        return review_stop_jam(run, since, error);
    }
    if (take->verdict == BS_STRAY)
        return attempts->needs_check = attempts->strayed = true;
    /* What spoiled the take may have changed the latency too. A person is spared the way back if
     * the neighbours will show that. */
    attempts->needs_check = !run_is_self_timed(run) &&
                            (run->placing.stage || review_nearest_mm(run, take->order.position_um) >
                                                       most_provable_hand_step_mm);
    return take_await_retry(run->job, take, &attempts->failures, error);
}

/* The stage moves on during the analysis only by one step, so that a jam stops it soon. */
static const int64_t *next_step(const struct run *run)
{
    const int64_t *here = &run->plan.positions_um[run->plan.next];
    bool is_step = run_steps_on(run, *here, run->plan.next + 1);
    return is_step && run_count_unconfirmed(run) + 1 < MOST_UNCONFIRMED ? here + 1 : NULL;
}

/* Does one thing towards the next position: a timing check, or a take there. */
static bool attempt(struct run *run, struct attempts *attempts, struct bs_error *error)
{
    struct audio_state audio;
    if (!run_await_audio(run, &audio, error))
        return false;
    int64_t position_um = run->plan.positions_um[run->plan.next];
    const struct scan_point *anchor = timing_anchor(run, position_um);
    if (anchor && (attempts->needs_check || latency_may_differ(run, &audio) ||
                   (run->placing.stage && run_count_unconfirmed(run) >= MOST_UNCONFIRMED)))
        return check_timing(run, anchor, attempts, error);

    enum take_purpose purpose = position_um == STORE_REFERENCE_UM ? TAKE_REFERENCE : TAKE_POINT;
    bool skipped = false;
    if (!placing_go(&run->placing, position_um, purpose, &skipped, error))
        return false;
    if (skipped && run->job->answer != JOB_SKIP)
        return true; /* a retake comes first */
    if (skipped) {
        scan_set_skipped(&run->scan, position_um, true);
        note_run(run, "running", NULL);
        *attempts = (struct attempts){0};
        run->skipped++;
        run->plan.next++;
        return true;
    }
    /* Placing takes time, in which the audio may have broken. */
    if (!run_await_audio(run, &audio, error))
        return false;
    if (anchor && latency_may_differ(run, &audio))
        return true;

    struct take_order order = run_order(run, purpose, position_um);
    struct review review;
    bool ok = review_begin(&review, run, &order, error);
    review.excused = attempts->excused || !anchor;
    struct take *take = ok ? run_record(run, &order, &audio, next_step(run), error) : NULL;
    ok = take && conclude(run, take, &review, attempts, error);
    take_free(take);
    review_clear(&review);
    return ok;
}

/* A series of steps, and then the reference point, end with checks unless all is confirmed. */
static bool needs_closing(const struct run *run)
{
    const struct plan *plan = &run->plan;
    const struct scan_point *unproven = run_unproven_point(run);
    bool ends = plan->next == plan->count || plan->positions_um[plan->next] == STORE_REFERENCE_UM ||
                (unproven && !run_steps_on(run, unproven->position_um, plan->next));
    return ends && run->placing.stage && run_count_unconfirmed(run) && timing_anchor(run, 0);
}

/* The check for a jam comes first, so that a run that ends between the two has confirmed nothing.
 * A change of latency blinds it, and it is then made again. */
static bool check_closing(struct run *run, struct attempts *attempts, struct bs_error *error)
{
    struct scan_point last = run->scan.points[run->scan.point_count - 1];
    struct placing before = run->placing;
    size_t points = run->scan.point_count;
    double shift_samples = run->shift_samples;
    bool stepped = last.suspect && last.position_um != STORE_REFERENCE_UM;
    if ((stepped && !review_last_step(run, error)) ||
        !check_timing(run, timing_anchor(run, last.position_um), attempts, error))
        return false;
    if (run->scan.point_count < points)
        return true;
    bool skipped = false;
    return (!stepped || run->shift_samples == shift_samples || review_last_step(run, error)) &&
           (!before.placed ||
            placing_go(&run->placing, before.position_um, TAKE_POINT, &skipped, error));
}

static void publish_progress(const struct run *run, double first_done_s)
{
    /* The first position's time holds the journey to it, and says little of the others. */
    const struct plan *plan = &run->plan;
    double each_s = plan->next > 1 ? (bs_now_s() - first_done_s) / (double)(plan->next - 1) : NAN;
    size_t done = plan->done_before + plan->next, total = plan->done_before + plan->count;
    job_publish(run->job, "progress",
                json_pack("{sI sI so}", "done", (json_int_t)done, "total", (json_int_t)total,
                          "seconds_left",
                          bs_json_rounded(each_s * (double)(plan->count - plan->next), 1)));
}

/* Adds the retakes that were asked for meanwhile. If there are none, it returns false, and a run
 * that is `ending` accepts no more. */
static bool add_retakes(struct run *run, struct attempts *attempts, bool ending)
{
    json_t *positions_um = job_collect_retakes(run->job, ending);
    size_t count = json_array_size(positions_um);
    for (size_t i = count; i-- > 0;) {
        int64_t position_um = json_integer_value(json_array_get(positions_um, i));
        plan_add_retake(&run->plan, position_um);
        for (size_t k = 0; k < run->scan.point_count; k++)
            run->scan.points[k].stale |= run->scan.points[k].position_um == position_um;
        /* A person may have moved on already, and must be asked again. */
        run->placing.placed = run->placing.placed && run->placing.stage;
        run->last_fit = (struct bs_neighbour_fit){BS_UNPROVEN, .area_ratio = NAN};
        *attempts = (struct attempts){.needs_check = attempts->needs_check};
    }
    json_decref(positions_um);
    return count > 0;
}

/* A retake waits for the closing check. If the probe jammed at the last position, the motor has
 * lost steps, and the retake would replace a good point with one from the wrong place. */
static bool has_work(struct run *run, struct attempts *attempts)
{
    bool ending = run->plan.next == run->plan.count;
    return needs_closing(run) || add_retakes(run, attempts, ending) || !ending;
}

/* A retake leaves no position missing, so nothing else would tell what is still to do. */
static void note_unfinished_retakes(struct run *run, struct attempts *attempts)
{
    while (add_retakes(run, attempts, true))
        continue;
    const struct plan *plan = &run->plan;
    double range_mm[2] = {NAN, NAN};
    for (size_t i = plan->next; i < plan->count; i++) {
        bool is_retake = !isnan(run->request.retake_from_mm);
        for (size_t k = 0; k < run->scan.point_count; k++)
            is_retake = is_retake || run->scan.points[k].position_um == plan->positions_um[i];
        if (is_retake && plan->positions_um[i] != STORE_REFERENCE_UM) {
            range_mm[0] = fmin(range_mm[0], placing_mm(plan->positions_um[i]));
            range_mm[1] = fmax(range_mm[1], placing_mm(plan->positions_um[i]));
        }
    }
    bool outward = plan->direction < 0;
    if (!isnan(range_mm[0]))
        json_object_set_new(run->job->result, "not_retaken_mm",
                            json_pack("[ff]", range_mm[outward], range_mm[!outward]));
}

static bool take_all(struct run *run, struct bs_error *error)
{
    const struct plan *plan = &run->plan;
    /* An earlier run may have been stopped for a jam. No second point is ever confirmed at once. */
    struct attempts attempts = {.needs_check =
                                    run_unproven_point(run) && run->scan.point_count > 2};
    double first_done_s = 0;
    while (has_work(run, &attempts)) {
        bool closing = needs_closing(run);
        if (plan->next == 1 || first_done_s == 0)
            first_done_s = bs_now_s();
        publish_progress(run, first_done_s);
        int64_t position_um = closing ? 0 : plan->positions_um[plan->next];
        if ((closing ? check_closing : attempt)(run, &attempts, error))
            continue;
        note_unfinished_retakes(run, &attempts);
        if (closing)
            bs_error_prefix(error, "after the last position");
        else if (position_um == STORE_REFERENCE_UM)
            bs_error_prefix(error, "at the reference point");
        else
            bs_error_prefix(error, "at %g mm", placing_mm(position_um));
        return false;
    }
    return true;
}

/* The whole range is checked before the first move. */
static bool prepare_stage(struct run *run, struct bs_error *error)
{
    struct stage *stage = run->placing.stage;
    struct grbl_watch watch = {job_may_continue, run->job};
    const struct plan *plan = &run->plan;
    bool moves = plan->count != 1 || placing_uses_stage(&run->placing, *plan->positions_um) ||
                 !run_is_self_timed(run) || run_count_unconfirmed(run);
    if (stage && moves && isnan(stage_position_mm(stage)) && run->request.home &&
        !stage_home(stage, &watch, error))
        return false;
    for (size_t i = 0; i < plan->count; i++)
        if (placing_uses_stage(&run->placing, plan->positions_um[i]) &&
            !stage_check_reach(stage, placing_mm(plan->positions_um[i]), error))
            return false;
    return true;
}

/* Goes on from the newest point's clock. */
static void resume(struct run *run)
{
    for (size_t i = 0; i < run->scan.point_count; i++) {
        struct scan_point *point = &run->scan.points[i];
        for (size_t k = 0; k < run->plan.count; k++)
            point->stale = point->stale || run->plan.positions_um[k] == point->position_um;
        point->suspect = point->unconfirmed;
        run->epoch = point->epoch;
        run->shift_samples = point->shift_samples;
    }
}

static bool prepare(struct run *run, struct bs_error *error)
{
    struct job *job = run->job;
    struct lab *lab = job->lab;
    if (!plan_make(&run->plan, &run->scan, &run->request, error))
        return false;
    run->placing = (struct placing){
        .job = job,
        .stage = run->request.by_hand ? NULL : lab->stage,
        .approach = run->plan.direction,
        .hand_settle_ms = run->request.settle_ms,
        .reference = run->scan.reference,
    };
    resume(run);
    note_run(run, "running", NULL);
    struct attempts none = {0};
    if (!has_work(run, &none))
        return true;
    if (run->scan.reference == REFERENCE_MICROPHONE && !lab->config.audio.reference)
        return bs_fail(error, BS_CONFLICT,
                       "the scan's reference point needs a fixed microphone; name one in "
                       "audio.reference in the configuration");
    struct audio_state audio;
    return job_await_audio(job, &audio, error) &&
           plan_fit_rig(lab, &run->scan, audio.rate_hz, error) &&
           plan_check_room(&run->plan, lab, run->scan.settings, audio.latency_frames, error) &&
           prepare_stage(run, error);
}

static bool run_scan(struct job *job, struct bs_error *error)
{
    struct store *store = job->lab->store;
    const char *name = bs_json_text(job->arguments, "scan", "");
    struct run run = {.job = job,
                      .request = {.retake_from_mm = NAN, .retake_to_mm = NAN},
                      .last_fit = {BS_UNPROVEN, .area_ratio = NAN},
                      .retries = (int)bs_json_integer(job->arguments, "retries", 0)};
    bool ok = fields_read(scan_request_fields, job->arguments, &run.request, error) &&
              scan_load(&run.scan, store, name, error) && prepare(&run, error) &&
              take_all(&run, error);
    if (run.placing.job) /* a request with no plan is no run */
        note_run(&run, job_end_state(job, ok ? NULL : error), ok ? NULL : error);

    struct bs_error unread;
    job_report(job, store_show_scan(store, name, &unread));
    json_object_set_new(job->result, "taken", json_integer((json_int_t)run.taken));
    json_object_set_new(job->result, "rejected", json_integer((json_int_t)run.rejected));
    json_object_set_new(job->result, "skipped", json_integer((json_int_t)run.skipped));
    scan_clear(&run.scan);
    free(run.plan.positions_um);
    return ok;
}

const struct job_kind scan_job = {"scan", true, run_scan};
