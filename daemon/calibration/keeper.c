#include "daemon/calibration/keeper.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "daemon/calibration/nightly.h"
#include "daemon/core/worker.h"
#include "daemon/store/calibration.h"
#include "formats/scan/calibration.h"

#include <stdatomic.h>
#include <string.h>

static const double tick_s = 0.2;

struct keeper {
    struct lab *lab;
    pthread_t thread;
    pthread_mutex_t working; /* held while the thread uses the lab */
    pthread_mutex_t mutex;   /* for what follows */
    pthread_cond_t told;
    bool running;
    json_t *state;     /* as store_calibration_state gives it, less the curves */
    json_t *unsaved;   /* an alarm that the store has refused so far, or NULL */
    atomic_bool stale; /* it was read in a transaction that might yet have failed */
};

static json_t *summarise(const struct audio_config *audio, const json_t *microphones)
{
    json_t *summaries = json_array();
    for (size_t i = 0; i < audio->microphone_count; i++) {
        const char *name = audio->inputs[i].name;
        const json_t *standard = bs_calibration_standard(microphones, name);
        const json_t *match = json_object_get(json_object_get(microphones, name), "match");
        const json_t *calibrator = json_object_get(standard, "calibrator");
        json_array_append_new(
            summaries,
            json_pack("{ss sb sO? sO? sO? sO? sO?}", "microphone", name, "calibrated",
                      json_object_get(standard, "pa_per_full_scale") != NULL, "pa_per_full_scale",
                      match ? NULL : json_object_get(standard, "pa_per_full_scale"), "levelled_at",
                      json_object_get(calibrator, "created_at"), "response",
                      json_object_get(json_object_get(standard, "response"), "name"), "matched_to",
                      json_object_get(match, "to"), "skew_us", json_object_get(match, "skew_us")));
    }
    return summaries;
}

static bool read_state(struct keeper *keeper)
{
    struct store *store = keeper->lab->store;
    struct bs_error error;
    /* The store is held, so that an older reading cannot replace a newer. */
    json_t *state = store_begin(store, &error) ? store_calibration_state(store, &error) : NULL;
    if (state) {
        json_object_set_new(
            state, "microphones",
            summarise(&keeper->lab->config.audio, json_object_get(state, "microphones")));
        pthread_mutex_lock(&keeper->mutex);
        json_decref(keeper->state);
        keeper->state = state;
        pthread_mutex_unlock(&keeper->mutex);
    }
    if (store_end(store, state != NULL, &error))
        return true;
    keeper->stale = true;
    return false;
}

void keeper_refresh(struct keeper *keeper)
{
    read_state(keeper);
    keeper->stale = true;
}

/* What was found for a name is of the microphone and preamplifier on its port. */
static bool drop_rewired(struct lab *lab, struct bs_error *error)
{
    json_t *calibration = store_show_calibration(lab->store, 0, error);
    json_t *microphones = json_object_get(calibration, "microphones");
    size_t before = json_object_size(microphones);
    for (size_t i = 0; i < lab->config.audio.microphone_count; i++) {
        const char *name = lab->config.audio.inputs[i].name,
                   *port = lab->config.audio.inputs[i].port;
        if (strcmp(bs_json_text(json_object_get(microphones, name), "port", port), port) == 0)
            continue;
        bs_warn("the microphone '%s' is on another port now, so it is no longer calibrated; see "
                "borescan microphone",
                name);
        bs_calibration_unmatch(microphones, name);
        json_object_del(microphones, name);
    }
    bool ok = calibration && (json_object_size(microphones) == before ||
                              store_set_calibration(lab->store, json_incref(microphones), error));
    json_decref(calibration);
    return ok;
}

void keeper_reconfigure(void *argument)
{
    struct keeper *keeper = argument;
    struct bs_error error;
    if (!drop_rewired(keeper->lab, &error))
        bs_log("%s", error.message);
    keeper_refresh(keeper);
}

/* False when it is time to end. */
static bool await_tick(struct keeper *keeper)
{
    struct timespec until = bs_deadline(tick_s);
    pthread_mutex_lock(&keeper->mutex);
    if (keeper->running)
        pthread_cond_clockwait(&keeper->told, &keeper->mutex, CLOCK_MONOTONIC, &until);
    bool running = keeper->running;
    pthread_mutex_unlock(&keeper->mutex);
    return running;
}

static bool tick(struct keeper *keeper, struct nightly *nightly)
{
    pthread_mutex_lock(&keeper->mutex);
    json_t *state = json_deep_copy(keeper->state);
    pthread_mutex_unlock(&keeper->mutex);
    bool changed = !state || nightly_tick(nightly, state, time(NULL));
    json_decref(state);
    return changed;
}

static void *keep(void *argument)
{
    struct keeper *keeper = argument;
    struct nightly nightly = {.lab = keeper->lab};
    /* No step is taken from a state that the last one has changed. */
    for (bool changed = false; await_tick(keeper);) {
        pthread_mutex_lock(&keeper->working);
        changed = changed || tick(keeper, &nightly);
        if (atomic_exchange(&keeper->stale, false) || changed)
            changed = !read_state(keeper) && changed;
        pthread_mutex_unlock(&keeper->working);
        pthread_mutex_lock(&keeper->mutex);
        json_decref(keeper->unsaved);
        keeper->unsaved = json_deep_copy(nightly.unsaved);
        pthread_mutex_unlock(&keeper->mutex);
    }
    nightly_clear(&nightly);
    return NULL;
}

void keeper_start(struct lab *lab)
{
    struct keeper *keeper = lab->keeper = bs_alloc(1, sizeof *keeper);
    struct bs_error error;
    keeper->lab = lab;
    pthread_mutex_init(&keeper->mutex, NULL);
    pthread_mutex_init(&keeper->working, NULL);
    pthread_cond_init(&keeper->told, NULL);
    tzset();
    if (!nightly_arm(lab, time(NULL), &error))
        bs_log("%s", error.message);
    keeper_reconfigure(keeper);
    keeper->running = true;
    keeper->thread = thread_start("nightly", keep, keeper);
}

bool keeper_try_hold(struct keeper *keeper)
{
    return pthread_mutex_trylock(&keeper->working) == 0;
}

void keeper_release(struct keeper *keeper)
{
    pthread_mutex_unlock(&keeper->working);
}

void keeper_stop(struct keeper *keeper)
{
    pthread_mutex_lock(&keeper->mutex);
    keeper->running = false;
    pthread_cond_signal(&keeper->told);
    pthread_mutex_unlock(&keeper->mutex);
    pthread_join(keeper->thread, NULL);
}

void keeper_free(struct keeper *keeper)
{
    if (!keeper)
        return;
    json_decref(keeper->state);
    json_decref(keeper->unsaved);
    pthread_cond_destroy(&keeper->told);
    pthread_mutex_destroy(&keeper->mutex);
    pthread_mutex_destroy(&keeper->working);
    free(keeper);
}

void keeper_describe(struct keeper *keeper, json_t *status)
{
    pthread_mutex_lock(&keeper->mutex);
    json_t *state = keeper->state ? json_deep_copy(keeper->state) : json_object();
    json_t *unsaved = json_deep_copy(keeper->unsaved);
    pthread_mutex_unlock(&keeper->mutex);
    if (unsaved) {
        json_array_append_new(json_object_get(state, "alarms"), unsaved);
        json_object_set_new(state, "alarm_count",
                            json_integer(bs_json_integer(state, "alarm_count", 0) + 1));
    }
    const struct calibration_config *config = &keeper->lab->config.calibration;
    int64_t next = bs_json_integer(state, "settled_night", 0) + 1;
    json_object_set_new(state, "next_check_at",
                        config->at ? json_string(night_utc(night_due(&config->schedule, next)).text)
                                   : json_null());
    struct bs_error problem;
    json_object_set_new(state, "hook_problem",
                        hook_check(config->hook, &problem) ? json_null()
                                                           : bs_json_string(problem.message));
    json_object_del(state, "settled_night");
    json_object_del(state, "unhooked");
    const json_t *probe = json_array_get(json_object_get(state, "microphones"), 0);
    json_object_set_new(status, "calibrated", json_boolean(bs_json_flag(probe, "calibrated")));
    json_object_set_new(status, "calibration", state);
}
