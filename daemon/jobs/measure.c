/* The job that takes one IR from each microphone, wherever the probe is. */
#include "daemon/jobs/take.h"

#include "daemon/store/store.h"

static bool report(struct job *job, const struct take *take, json_t *rejected,
                   struct bs_error *error)
{
    json_t *shown = store_show_take(job->lab->store, take->id, error);
    if (!shown)
        return false;
    json_object_clear(job->result);
    json_object_update(job->result, shown);
    json_object_del(job->result, "id");
    json_object_set(job->result, "rejected", rejected);
    if (!take_is_good(take))
        json_array_append_new(rejected, json_pack("{sI ss so}", "take", (json_int_t)take->id,
                                                  "verdict", take->verdict, "cause",
                                                  bs_json_string(take->cause.message)));
    json_decref(shown);
    return true;
}

static bool run(struct job *job, struct bs_error *error)
{
    struct take_order order = {.purpose = bs_json_flag(job->arguments, "trial") ? TAKE_TRIAL
                                                                                : TAKE_MEASURE,
                               .settings = job->arguments};
    json_t *rejected = json_array();
    bool ok = true, good = false;
    for (int failures = 0; ok && !good;) {
        struct audio_state audio;
        struct take *take =
            job_await_audio(job, &audio, error) ? take_record(job, &order, &audio, error) : NULL;
        if (take)
            take_process(take);
        ok = take && take_finish(take, error) && report(job, take, rejected, error);
        good = ok && take_is_good(take);
        ok = ok && (good || (take_may_retry(take, &failures, error) &&
                             job_settle(job, JOB_RETRY_PAUSE_MS, error)));
        take_free(take);
    }
    json_decref(rejected);
    /* A script that reads the result must not find the IRs of a bad take; `show` has them. */
    if (!good)
        json_object_del(job->result, "irs");
    return ok;
}

const struct job_kind measure_job = {"measure", true, run};
