/* Verbs that start, follow and end jobs. */
#include "daemon/commands/command.h"

#include "analysis/head.h"
#include "daemon/audio/audio.h"
#include "daemon/jobs/jobs.h"
#include "daemon/store/store.h"

#include <string.h>

bool call_take_settings(struct call *call, struct settings *settings, struct bs_error *error)
{
    const struct config *config = &call->lab->config;
    if (!settings_choose(settings, config, call->arguments, error))
        return false;
    /* On a copy: the job fits them to the rate that JACK has by then. */
    struct settings copy = *settings;
    int rate_hz = audio_state(call->lab->audio).rate_hz;
    return !rate_hz || settings_fit_audio(&copy, config, rate_hz, 0, error);
}

/* A configuration's own settings are usually those of a quick scan. With these, a take is 2.4 s. */
static bool suit_a_head(const struct call *call, struct settings *settings, struct bs_error *error)
{
    settings->method = BS_SWEEP;
    settings->seconds = 0.8;
    settings->averages = 2;
    settings->low_hz = 25;
    settings->taps = 0;
    settings->gate_ms = 0;
    size_t count = 1;
    for (const char *at = bs_json_text(call->arguments, "microphones", settings->microphones);
         (at = strchr(at, ',')); at++)
        count++;
    return count <= BS_HEAD_MOST_MICROPHONES ||
           bs_fail(error, BS_USAGE,
                   "microphones: name only the head's microphones; a head has at most %d",
                   BS_HEAD_MOST_MICROPHONES);
}

static bool measure(struct call *call, struct bs_error *error)
{
    struct settings settings = call->lab->config.measure;
    if ((bs_json_flag(call->arguments, "for_head") && !suit_a_head(call, &settings, error)) ||
        !call_take_settings(call, &settings, error))
        return false;
    json_t *arguments = settings_json(&settings);
    if (bs_json_flag(call->arguments, "trial"))
        json_object_set_new(arguments, "trial", json_true());
    return call_start_job(call, &measure_job, arguments, error);
}

static bool record(struct call *call, struct bs_error *error)
{
    const struct audio_config *audio = &call->lab->config.audio;
    struct settings usual = settings_usual(audio);
    const char *names = bs_json_text(call->arguments, "microphones", usual.microphones);
    size_t inputs[MOST_INPUTS];
    if (!settings_inputs(names, audio, inputs, error))
        return false;
    json_t *arguments = json_pack("{ss}", "microphones", names);
    json_object_update(arguments, call->arguments);
    json_object_del(arguments, "key");
    return call_start_job(call, &record_job, arguments, error);
}

static bool move_stage(struct call *call, struct bs_error *error)
{
    if (!call->lab->stage)
        return bs_fail(error, BS_UNAVAILABLE, "the daemon's configuration has no stage");
    bool homing = bs_json_is(call->arguments, "action", "home");
    if (homing == (json_object_get(call->arguments, "position_mm") != NULL))
        return bs_fail(error, BS_USAGE, "position_mm: %s",
                       homing ? "homing takes no position" : "missing");
    return call_start_job(call, &stage_job, json_deep_copy(call->arguments), error);
}

static const struct field cut_fields[] = {
    {"taps", FIELD_INTEGER, .least = LEAST_TAPS, .most = MOST_TAPS},
    {"gate_ms", FIELD_NUMBER, .least = 0, .most = MOST_GATE_MS},
    {0},
};

static const struct field reprocess_fields[] = {{FIELD_ID("take")}, {FIELD_SCAN_NAME("scan")}, {0}};

static bool reprocess(struct call *call, struct bs_error *error)
{
    json_t *arguments = fields_pick(reprocess_fields, call->arguments);
    if (json_object_size(arguments) != 1) {
        json_decref(arguments);
        return bs_fail(error, BS_USAGE, "reprocess needs either take or scan");
    }
    json_object_set_new(arguments, "changes", fields_pick(cut_fields, call->arguments));
    return call_start_job(call, &reprocess_job, arguments, error);
}

/* A job that ended long ago is only in the store. */
static bool find_job(struct call *call, struct bs_error *error)
{
    int64_t id = bs_json_integer(call->arguments, "job", 0);
    if (call->off_main)
        return call_answer(call, store_show_job(call->lab->store, id, error));
    call->needs_store = !call_answer(call, jobs_describe(call->lab->jobs, id));
    return true;
}

static bool wait_for_job(struct call *call, struct bs_error *error)
{
    if (!find_job(call, error))
        return false;
    if (call->result && !call->off_main && !jobs_has_ended(call->result))
        call->wait_s = bs_json_number(call->arguments, "timeout_s", 1.5); /* VISA waits 2 s */
    return true;
}

static bool cancel(struct call *call, struct bs_error *error)
{
    int64_t id = bs_json_integer(call->arguments, "job", 0);
    if (!call_check_owner(call, id, error))
        return false;
    json_decref(jobs_cancel(call->lab->jobs, id, "cancelled"));
    return find_job(call, error);
}

static bool stop(struct call *call, struct bs_error *error)
{
    (void)error;
    return call_answer(call,
                       json_pack("{so}", "cancelled", jobs_cancel(call->lab->jobs, 0, "stopped")));
}

static const struct field measure_fields[] = {
    {.name = "trial", .type = FIELD_FLAG}, {.name = "for_head", .type = FIELD_FLAG}, {0}};
static const struct field job_fields[] = {{FIELD_ID("job"), .required = true}, {0}};
static const struct field timeout_fields[] = {{FIELD_TIMEOUT}, {0}};
static const struct field stage_fields[] = {
    {"action", FIELD_CHOICE, .choices = "home|set|move", .required = true},
    {FIELD_POSITION("position_mm")},
    {0},
};

const struct command work_commands[] = {
    {"measure",
     "start a job that takes an IR from each microphone",
     ROLE_CONTROL,
     IN_TRANSACTION,
     measure,
     {settings_fields, measure_fields}},
    {"record",
     "start a job that records the microphones",
     ROLE_CONTROL,
     IN_TRANSACTION,
     record,
     {record_fields}},
    {"stage",
     "start a job that homes, zeroes or moves the stage",
     ROLE_CONTROL,
     IN_TRANSACTION,
     move_stage,
     {stage_fields}},
    {"reprocess",
     "start a job that derives IRs again",
     ROLE_CONTROL,
     IN_TRANSACTION,
     reprocess,
     {reprocess_fields, cut_fields}},
    {"wait",
     "wait until a job ends or the timeout passes, and give the job's state",
     ROLE_READ,
     ON_MAIN,
     wait_for_job,
     {job_fields, timeout_fields}},
    {"cancel", "end one job", ROLE_CONTROL, ON_MAIN, cancel, {job_fields}},
    {"stop",
     "silence loudspeaker and motor, and end every job",
     ROLE_CONTROL,
     ON_MAIN,
     stop,
     {NULL}},
    {0},
};
