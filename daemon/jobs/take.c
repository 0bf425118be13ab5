#include "daemon/jobs/take.h"

#include "base/log.h"
#include "base/memory.h"
#include "daemon/core/worker.h"
#include "daemon/jobs/take_analysis.h"
#include "daemon/stage/stage.h"
#include "daemon/store/store.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* So that the end of a bad take is not heard as the next one's noise. */
static const double retry_pause_ms = 500;

const char *take_purpose_name(enum take_purpose purpose)
{
    static const char *const names[] = {
        [TAKE_MEASURE] = "measure", [TAKE_TRIAL] = "trial",         [TAKE_CHECK] = "check",
        [TAKE_POINT] = "point",     [TAKE_REFERENCE] = "reference", [TAKE_TIMING] = "timing"};
    return names[purpose];
}

static struct take *take_new(struct lab *lab)
{
    struct take *take = bs_alloc(1, sizeof *take);
    take->lab = lab;
    take->snr_db = NAN;
    return take;
}

void take_free(struct take *take)
{
    if (!take)
        return;
    for (size_t i = 0; i < take->channel_count; i++) {
        free(take->names[i]);
        free(take->recordings[i]);
    }
    free(take->played);
    free(take->first_ir);
    for (size_t i = 0; i < BS_COUNT(take->other_irs); i++)
        free(take->other_irs[i]);
    free(take);
}

struct recording_watch {
    struct job *job;
    struct stage *stage; /* NULL unless the probe is on it */
    bool stage_failed;
};

static bool may_go_on_recording(void *context, struct bs_error *error)
{
    struct recording_watch *watch = context;
    watch->stage_failed = watch->stage && !stage_poll(watch->stage, error);
    return !watch->stage_failed && job_may_continue(watch->job, error);
}

static bool play_and_record(struct take *take, struct job *job)
{
    struct lab *lab = take->lab;
    struct recording_watch watch = {job, take->order.on_stage ? lab->stage : NULL, false};
    take->played = bs_excitation_render(&take->excitation);
    struct audio_run run = {.frames = take->excitation.frames,
                            .play = take->played,
                            .epoch = take->epoch,
                            .may_continue = may_go_on_recording,
                            .context = &watch};
    size_t inputs[MOST_INPUTS];
    take->channel_count =
        settings_inputs(take->order.settings.microphones, &lab->config.audio, inputs, &take->cause);
    for (size_t i = 0; i < take->channel_count; i++) {
        take->names[i] = bs_copy_text(lab->config.audio.inputs[inputs[i]].name);
        take->own_clock[i] = lab->config.audio.inputs[inputs[i]].own_clock;
        run.record[inputs[i]] = take->recordings[i] = bs_alloc(run.frames, sizeof(float));
    }
    enum audio_outcome outcome = audio_play(lab->audio, &run, &take->cause);
    take->receipt = run.receipt;
    if (outcome == AUDIO_WHOLE)
        return true;
    take->verdict = watch.stage_failed ? BS_STAGE : BS_BREAK;
    take->ends_job = outcome != AUDIO_BROKEN;
    return take->cause.code != BS_CANCELLED;
}

struct take *take_record(struct job *job, const struct take_order *order,
                         const struct audio_state *audio, struct bs_error *error)
{
    struct take *take = take_new(job->lab);
    take->job_id = job->id;
    take->order = *order;
    take->period_frames = audio->period_frames;
    take->epoch = audio->epoch;
    size_t latency_frames =
        audio->latency_frames + order->spare_frames + (size_t)fmax(order->shift_samples, 0);
    if (settings_fit_audio(&take->order.settings, &job->lab->config, audio->rate_hz, latency_frames,
                           error)) {
        take->excitation = settings_excitation(&take->order.settings, audio->rate_hz);
        if (play_and_record(take, job))
            return take;
        *error = take->cause;
    }
    take_free(take);
    return NULL;
}

struct take *take_make(struct job *job, const struct take_order *order, struct bs_error *error)
{
    struct audio_state audio;
    struct take *take =
        job_await_audio(job, &audio, error) ? take_record(job, order, &audio, error) : NULL;
    if (!take)
        return NULL;
    take_process(take);
    if (take_finish(take, error))
        return take;
    take_free(take);
    return NULL;
}

static bool load_recordings(struct take *take, const json_t *recordings, struct bs_error *error)
{
    if (!json_array_size(recordings))
        return bs_fail(error, BS_NOT_FOUND, "take %" PRId64 " was pruned: its raw sound is gone",
                       take->id);
    for (size_t i = 0; i < json_array_size(recordings) && i < MOST_INPUTS; i++) {
        const json_t *recording = json_array_get(recordings, i);
        size_t frames = 0;
        take->channel_count++;
        take->names[i] = bs_copy_text(bs_json_text(recording, "name", ""));
        take->own_clock[i] =
            *take->names[i] && settings_names_hold(take->order.settings.own_clock, take->names[i]);
        take->recordings[i] = store_load_sound(
            take->lab->store, bs_json_integer(recording, "sound_id", 0), &frames, error);
        if (!take->recordings[i])
            return false;
        if (frames != take->excitation.frames)
            return bs_fail(error, BS_BAD_DATA, "take %" PRId64 " does not match its settings",
                           take->id);
    }
    return true;
}

struct take_row {
    json_t *settings, *recordings;
    int rate_hz;
    double shift_samples, own_clock_lag;
    const char *purpose, *fault_cause, *refusal, *scan_warning;
    bool was_good, unconfirmed;
};

static const struct field take_columns[] = {
    {FIELD_COLUMN(take_row, settings)},      {FIELD_COLUMN(take_row, recordings)},
    {FIELD_COLUMN(take_row, rate_hz)},       {FIELD_COLUMN(take_row, shift_samples)},
    {FIELD_COLUMN(take_row, fault_cause)},   {FIELD_COLUMN(take_row, refusal)},
    {FIELD_COLUMN(take_row, own_clock_lag)}, {FIELD_COLUMN(take_row, scan_warning)},
    {FIELD_COLUMN(take_row, unconfirmed)},   {FIELD_COLUMN(take_row, purpose)},
    {FIELD_COLUMN(take_row, was_good)},      {0},
};

/* What a take's samples cannot tell: what it was for, and what its scan found. */
static void restore_context(struct take *take, const struct take_row *row)
{
    for (enum take_purpose purpose = TAKE_MEASURE; purpose <= TAKE_TIMING; purpose++)
        if (strcmp(row->purpose, take_purpose_name(purpose)) == 0)
            take->order.purpose = purpose;
    take->order.shift_samples = row->shift_samples;
    take->own_clock_lag = row->own_clock_lag;
    take->unconfirmed = row->unconfirmed;
    /* A scan reviews only the takes that are good at the time. */
    snprintf(take->scan_warning, sizeof take->scan_warning, "%s",
             take->order.purpose >= TAKE_POINT && !row->was_good
                 ? "its scan never checked this take, so its position, timing and gain may be "
                   "wrong; it is not a point of the scan"
                 : row->scan_warning);
}

struct take *take_load(struct lab *lab, int64_t id, int taps, double gate_ms,
                       struct bs_error *error)
{
    json_t *columns = store_find_take(lab->store, id, error);
    struct take_row row = {.scan_warning = ""};
    struct take *take = take_new(lab);
    struct settings *settings = &take->order.settings;
    bool ok = columns && fields_read(take_columns, columns, &row, error) &&
              settings_read(settings, row.settings, error) &&
              (!row.fault_cause ||
               bs_fail(error, BS_BAD_TAKE, "take %" PRId64 " was spoiled as it was recorded: %s",
                       id, row.fault_cause));
    /* One take alone cannot show what its scan found. */
    ok = ok &&
         (!row.refusal || bs_fail(error, BS_BAD_TAKE,
                                  "take %" PRId64 " was refused by its scan: %s", id, row.refusal));
    if (ok) {
        take->id = id;
        restore_context(take, &row);
        take->excitation = settings_excitation(settings, row.rate_hz);
        settings->taps = taps ? taps : settings->taps;
        settings->gate_ms = isnan(gate_ms) ? settings->gate_ms : gate_ms;
        ok = settings_fit_cut(settings, row.rate_hz, error) &&
             load_recordings(take, row.recordings, error);
    }
    json_decref(columns);
    if (ok)
        return take;
    take_free(take);
    return NULL;
}

static bool has_position(const struct take *take)
{
    return take->order.purpose == TAKE_POINT || take->order.purpose == TAKE_TIMING;
}

static bool store_recordings(struct take *take, struct bs_error *error)
{
    struct store *store = take->lab->store;
    const struct take_order *order = &take->order;
    size_t frames = take->excitation.frames;
    int64_t id = 0;
    if (store_begin(store, error))
        id = store_add_take(
            store,
            json_pack("{sI so? ss so? so si sI sI sf ss? so?}", "job_id", (json_int_t)take->job_id,
                      "scan_id", order->scan_id ? json_integer(order->scan_id) : NULL, "purpose",
                      take_purpose_name(order->purpose), "position_um",
                      has_position(take) ? json_integer(order->position_um) : NULL, "settings",
                      settings_json(&order->settings), "rate_hz", take->excitation.rate_hz,
                      "period_frames", (json_int_t)take->period_frames, "epoch",
                      (json_int_t)take->epoch, "shift_samples", order->shift_samples, "fault",
                      take->verdict ? bs_verdict_name(take->verdict) : NULL, "fault_cause",
                      take->verdict ? bs_json_string(take->cause.message) : NULL),
            error);
    bool ok =
        id && store_add_take_channel(store, id, 0, EXCITATION_NAME, take->played, frames, error);
    for (size_t i = 0; ok && i < take->channel_count; i++)
        ok = store_add_take_channel(store, id, i + 1, take->names[i], take->recordings[i], frames,
                                    error);
    take->id = id;
    return store_end(store, ok, error);
}

static void announce(const struct take *take, const struct analysis *analysis)
{
    bool good = take->verdict == BS_GOOD;
    if (!good)
        bs_log("take %" PRId64 " is bad: %s", take->id, take->cause.message);
    events_emit(
        take->lab->events, "take",
        json_pack("{sI sI ss so? ss so? so so}", "job", (json_int_t)take->job_id, "take",
                  (json_int_t)take->id, "purpose", take_purpose_name(take->order.purpose),
                  "position_mm",
                  has_position(take) ? json_real((double)take->order.position_um / 1000) : NULL,
                  "verdict", bs_verdict_name(take->verdict), "cause",
                  good ? NULL : bs_json_string(take->cause.message), "snr_db",
                  bs_json_rounded(take->snr_db, 1), "warnings",
                  json_deep_copy(json_object_get(analysis_details(analysis), "warnings"))));
}

static void confirm(struct take *take)
{
    enum audio_outcome outcome =
        take->verdict ? AUDIO_WHOLE : audio_confirm(take->lab->audio, take->receipt, &take->cause);
    if (outcome == AUDIO_WHOLE)
        return;
    take->verdict = BS_BREAK;
    take->ends_job = outcome != AUDIO_BROKEN;
}

struct analysis *take_analyse(struct take *take)
{
    struct analysis *analysis = analysis_new(take);
    if (take->order.review && take->verdict == BS_GOOD)
        take->order.review(take, take->order.context);
    json_t *details = analysis_details(analysis);
    if (take->own_clock_lag != 0)
        json_object_set_new(details, "own_clock_lag", json_real(take->own_clock_lag));
    if (take->unconfirmed)
        json_object_set_new(details, "unconfirmed", json_true());
    if (*take->scan_warning) {
        json_object_set_new(details, "scan_warning", bs_json_string(take->scan_warning));
        json_array_append_new(json_object_get(details, "warnings"),
                              bs_json_string(take->scan_warning));
    }
    return analysis;
}

/* The raw samples are committed before anything is derived from them. */
static void process(void *argument)
{
    struct take *take = argument;
    struct store *store = take->lab->store;
    struct bs_error *error = &take->store_error;
    confirm(take);
    if (!store_recordings(take, error))
        return;
    struct analysis *analysis = take_analyse(take);
    int64_t analysis_id = store_begin(store, error) ? analysis_store(analysis, error) : 0;
    bool is_point = take->order.purpose == TAKE_POINT || take->order.purpose == TAKE_REFERENCE;
    bool ok = analysis_id && (!is_point || take->verdict != BS_GOOD ||
                              store_set_point(store, take->order.scan_id, take->order.position_um,
                                              analysis_id, error));
    take->stored = store_end(store, ok, error);
    if (take->stored)
        announce(take, analysis);
    analysis_free(analysis);
}

void take_process(struct take *take)
{
    worker_post(take->lab->analysis, process, take);
}

bool take_finish(struct take *take, struct bs_error *error)
{
    worker_drain(take->lab->analysis);
    return take->stored || bs_fail(error, take->store_error.code,
                                   "the take could not be stored: %s", take->store_error.message);
}

bool take_await_retry(struct job *job, const struct take *take, int *failures,
                      struct bs_error *error)
{
    if (take->ends_job)
        return bs_fail(error, take->cause.code, "%s", take->cause.message);
    if (++*failures > take->order.settings.retries)
        return bs_fail(error, BS_BAD_TAKE, "gave up after %d bad take%s; take %" PRId64 ": %s",
                       *failures, *failures > 1 ? "s" : "", take->id, take->cause.message);
    return job_settle(job, retry_pause_ms, error);
}
