/* The job that approves a baseline, or checks the rig against it. It never touches the stage. */
#include "daemon/jobs/take.h"

#include "base/memory.h"
#include "base/number.h"
#include "daemon/calibration/capped_head.h"
#include "daemon/calibration/jobs.h"
#include "daemon/calibration/judge.h"
#include "daemon/calibration/keeper.h"
#include "daemon/stage/stage.h"
#include "daemon/store/calibration.h"
#include "measure/delay.h"

#include <math.h>
#include <string.h>

static const double same_place_mm = 0.05;

static bool has_passed(const struct check *check)
{
    return json_array_size(check->faults) == 0;
}

static void start_afresh(struct check *check)
{
    json_decref(check->figures);
    json_decref(check->details);
    *check = (struct check){.faults = json_array(), .figures = json_object()};
    check->details = json_pack("{so}", "faults", check->faults);
}

/* Two clocks make the repeats disagree, and that is then the cause to name. */
static void note_bad_take(struct check *check, const struct take *take)
{
    bool drifts = take->verdict == BS_DISAGREE &&
                  fabs(check->drift_ppm) > take->lab->config.calibration.max_drift_ppm;
    char *cause = drifts ? bs_format("the microphone's clock drifts against the loudspeaker's by "
                                     "%+.2f ppm; connect both to one sound card",
                                     check->drift_ppm)
                         : bs_format("the take is bad: %s", take->cause.message);
    json_array_append_new(check->faults, bs_json_string(cause));
    if (drifts)
        json_object_set_new(check->figures, "drift_ppm", json_real(check->drift_ppm));
    free(cause);
}

/* Starts a check with a new take. If the last attempt is bad, that is a fault of the rig. A break
 * says nothing about the rig, and is an error. */
static bool take_one(struct job *job, const struct settings *settings, struct check *check,
                     struct stored_take *stored, struct bs_error *error)
{
    struct take_order order = {.purpose = TAKE_CHECK, .settings = *settings};
    struct take *take = NULL;
    int failures = 0;
    do {
        take_free(take);
        take = take_make(job, &order, error);
    } while (take && take->verdict != BS_GOOD && take_await_retry(job, take, &failures, error));
    bool ok = take && (take->verdict == BS_GOOD ||
                       (take->verdict != BS_BREAK && error->code == BS_BAD_TAKE));
    if (ok) {
        start_afresh(check);
        check->take = take->id;
        check->drift_ppm = bs_round(bs_clock_drift_ppm(&take->excitation, take->recordings[0]), 3);
        if (take->verdict != BS_GOOD)
            note_bad_take(check, take);
    }
    take_free(take);
    return stored_take_read(
        stored, ok ? store_find_figures(job->lab->store, check->take, error) : NULL, error);
}

/* A fault must show twice, so that a door in the night raises no alarm. Bad takes have had their
 * retries already. */
static bool compare_with(struct job *job, const struct stored_take *baseline,
                         const struct settings *settings, struct check *check,
                         struct bs_error *error)
{
    for (int round = 0;; round++) {
        struct stored_take today;
        bool ok = take_one(job, settings, check, &today, error) &&
                  (!has_passed(check) || judge_take(job->lab, baseline, &today, check, error));
        json_decref(today.row);
        if (ok && check->compared && baseline->head)
            judge_capped_head(job->lab, baseline->head, check);
        if (!ok || round || has_passed(check) || !check->compared)
            return ok;
    }
}

static double probe_mm(const struct lab *lab)
{
    return lab->stage ? stage_position_mm(lab->stage) : NAN;
}

/* A second take must pass against the first: a rig that fails at once is no baseline. */
static bool approve(struct job *job, struct check *check, json_t *columns, struct bs_error *error)
{
    struct settings settings;
    struct stored_take first = {0};
    bool ok = settings_read(&settings, json_object_get(job->arguments, "settings"), error) &&
              take_one(job, &settings, check, &first, error);
    first.head = bs_json_text(job->arguments, "head", NULL);
    json_object_set(first.row, "head", json_object_get(job->arguments, "head"));
    ok = ok && (!has_passed(check) || compare_with(job, &first, &first.settings, check, error));
    if (ok && has_passed(check)) {
        /* The lower noise is kept, or a passing sound would loosen the limit for good. */
        for (size_t i = 0; i < first.ir_count; i++)
            json_object_set_new(
                json_array_get(json_object_get(first.row, "irs"), i), "noise_db",
                bs_json_rounded(fmin(first.irs[i].noise_db, check->noise_db[i]), 1));
        json_object_set_new(first.row, "position_mm", bs_json_rounded(probe_mm(job->lab), 3));
        json_object_set(columns, "reference", first.row);
        check->take = first.id;
    }
    json_decref(first.row);
    return ok;
}

static bool check_comparable(struct job *job, const struct stored_take *baseline,
                             struct bs_error *error)
{
    const struct config *config = &job->lab->config;
    struct audio_state audio;
    if (!job_await_audio(job, &audio, error))
        return false;
    if (audio.rate_hz != baseline->rate_hz)
        return bs_fail(error, BS_CONFLICT, "JACK runs at %d Hz, and the baseline at %d Hz",
                       audio.rate_hz, baseline->rate_hz);
    if (!baseline->loopback != !config->audio.loopback)
        return bs_fail(error, BS_CONFLICT, "the baseline was taken %s a loopback",
                       baseline->loopback ? "with" : "without");
    return settings_fit_config(&baseline->settings, config, error) ||
           bs_fail(error, BS_CONFLICT, "the baseline no longer fits the configuration: %s",
                   error->message);
}

/* A scan leaves the probe elsewhere. It is then left out, if any other microphone remains. */
static bool leave_out_probe(struct lab *lab, double then_mm, char *names, json_t *warnings,
                            struct bs_error *error)
{
    const char *probe = lab->config.audio.inputs[0].name, *rest = strchr(names, ',');
    double now_mm = probe_mm(lab);
    bool is_first = strcspn(names, ",") == strlen(probe) && !strncmp(names, probe, strlen(probe));
    if (!is_first || !(fabs(now_mm - then_mm) > same_place_mm))
        return true;
    bs_error_set(error, BS_CONFLICT,
                 "%s is not checked: it is at %g mm, but the baseline was measured at %g mm", probe,
                 now_mm, then_mm);
    json_array_append_new(warnings, json_string(error->message));
    return rest && memmove(names, rest + 1, strlen(rest + 1) + 1);
}

/* Releases `hint`. The cause has it too, since that is all that an alarm tells. */
static void add_hint(json_t *columns, json_t *warnings, json_t *hint)
{
    json_object_set_new(
        columns, "cause",
        json_sprintf("%s; %s", bs_json_text(columns, "cause", ""), json_string_value(hint)));
    json_array_append_new(warnings, hint);
}

/* What can fail a check though nothing is broken. */
static void explain_failure(struct lab *lab, const struct stored_take *baseline, json_t *columns,
                            json_t *warnings)
{
    int then = baseline->period_frames, now = (int)audio_state(lab->audio).period_frames;
    if (now && now != then && !baseline->loopback)
        add_hint(columns, warnings,
                 json_sprintf("JACK's period is %d frames, and was %d at the baseline", now, then));
    if (!isnan(baseline->position_mm) && isnan(probe_mm(lab)))
        add_hint(columns, warnings,
                 json_sprintf("the probe's position is unknown, and was %g mm at the baseline",
                              baseline->position_mm));
}

static bool fail_check(struct check *check, const struct bs_error *cause)
{
    start_afresh(check);
    return json_array_append_new(check->faults, bs_json_string(cause->message)) == 0;
}

static bool check_rig(struct job *job, struct check *check, json_t *columns, struct bs_error *error)
{
    json_t *row = store_find_baseline(job->lab->store, error), *warnings = json_array();
    struct stored_take baseline;
    bool ok = stored_take_read(&baseline, json_object_get(row, "reference"), error);
    struct settings settings = baseline.settings;
    if (ok && check_comparable(job, &baseline, error) &&
        leave_out_probe(job->lab, baseline.position_mm, settings.microphones, warnings, error))
        ok = compare_with(job, &baseline, &settings, check, error);
    else
        ok = error->code == BS_CONFLICT && fail_check(check, error);
    if (ok) {
        json_object_set(columns, "cause", json_array_get(check->faults, 0));
        if (!has_passed(check) && json_object_size(check->figures))
            explain_failure(job->lab, &baseline, columns, warnings);
        json_object_set(check->details, "warnings", warnings);
        json_object_set(columns, "baseline", json_object_get(row, "id"));
    }
    json_decref(warnings);
    json_decref(row);
    return ok;
}

static bool run(struct job *job, struct bs_error *error)
{
    struct lab *lab = job->lab;
    const char *night = bs_json_text(job->arguments, "night", NULL);
    bool approving = bs_json_flag(job->arguments, "baseline");
    const char *kind = approving ? "baseline" : night ? "nightly" : "manual";
    json_t *columns = json_pack("{ss ss?}", "kind", kind, "night", night);
    struct check check = {0};
    json_object_set_new(job->result, "passed", json_false());
    bool ok =
        approving ? approve(job, &check, columns, error) : check_rig(job, &check, columns, error);
    ok = ok || (night && error->code != BS_CANCELLED && fail_check(&check, error));
    json_object_update_missing_new(columns,
                                   json_pack("{sb sO? so? so? so?}", "passed", has_passed(&check),
                                             "cause", json_array_get(check.faults, 0), "take",
                                             check.take ? json_integer(check.take) : NULL,
                                             "figures", check.figures, "details", check.details));
    if (!ok) {
        json_decref(columns);
        return false;
    }
    int64_t id = store_add_check(lab->store, columns, error);
    ok = id && job_report(job, store_show_check(lab->store, id, error));
    keeper_refresh(lab->keeper);
    return ok;
}

const struct job_kind calibrate_job = {"calibrate", true, run};
