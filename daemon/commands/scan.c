/* Verbs that begin, resume and steer scans. */
#include "daemon/commands/command.h"

#include "base/memory.h"
#include "base/number.h"
#include "daemon/jobs/jobs.h"
#include "daemon/jobs/placing.h"
#include "daemon/jobs/plan.h"
#include "daemon/store/store.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum {
    MOST_POSITIONS = 10000,
};

static const struct field scan_fields[] = {
    {FIELD_SCAN_NAME("name"), .required = true},
    {FIELD_POSITION("from_mm")},
    {FIELD_POSITION("to_mm")},
    {"step_mm", FIELD_NUMBER, .least = 0.1, .most = MOST_POSITION_MM},
    {"reference", FIELD_CHOICE, .choices = REFERENCE_CHOICES},
    {.name = "new", .type = FIELD_FLAG},
    {0},
};

static const char *choose_reference(const struct call *call, struct bs_error *error)
{
    const struct config *config = &call->lab->config;
    bool reachable = call->lab->stage && config->stage.min_mm <= REFERENCE_MM;
    const char *usual = config->audio.reference ? "microphone" : reachable ? "stage" : "hand";
    const char *reference = bs_json_text(call->arguments, "reference", usual);
    if (strcmp(reference, "microphone") == 0 && !config->audio.reference)
        bs_error_set(error, BS_CONFLICT,
                     "reference: no microphone is configured as audio.reference");
    else if (strcmp(reference, "stage") == 0 && !reachable)
        bs_error_set(error, BS_CONFLICT, "reference: no stage is configured that reaches %g mm",
                     REFERENCE_MM);
    else
        return reference;
    return NULL;
}

static bool check_range(const struct call *call, const char *key, struct bs_error *error)
{
    const struct stage_config *stage = &call->lab->config.stage;
    if (!json_object_get(call->arguments, key))
        return bs_fail(error, BS_USAGE, "%s: this is needed to start a new scan", key);
    double position_mm = bs_json_number(call->arguments, key, 0);
    if (!call->lab->stage || bs_json_flag(call->arguments, "by_hand"))
        return true;
    return (position_mm >= stage->min_mm && position_mm <= stage->max_mm) ||
           bs_fail(error, BS_RANGE, "%s: %g is outside the stage's limits, %g to %g mm", key,
                   position_mm, stage->min_mm, stage->max_mm);
}

static bool create(struct call *call, const char *name, struct bs_error *error)
{
    const json_t *arguments = call->arguments;
    if (!*bs_json_text(arguments, "instrument", ""))
        return bs_fail(error, BS_USAGE,
                       "instrument: there is no scan '%s' to resume, and a new scan needs the "
                       "instrument's name",
                       name);
    if (!scan_check_name(name, error) || !check_range(call, "from_mm", error) ||
        !check_range(call, "to_mm", error))
        return false;
    int64_t from_um = store_um(bs_json_number(arguments, "from_mm", 0));
    int64_t to_um = store_um(bs_json_number(arguments, "to_mm", 0));
    int64_t step_um = store_um(bs_json_number(arguments, "step_mm", 5));
    if (llabs(to_um - from_um) / step_um >= MOST_POSITIONS)
        return bs_fail(error, BS_RANGE, "step_mm: a scan has at most %d positions", MOST_POSITIONS);
    const char *reference = choose_reference(call, error);
    struct settings settings = call->lab->config.measure;
    const struct input_config *fixed;
    if (!reference || !call_take_settings(call, &settings, error) ||
        !plan_find_clock_microphone(&settings, &call->lab->config.audio, &fixed, error))
        return false;
    settings.by_hand = bs_json_flag(arguments, "by_hand");
    json_t *scan = json_pack("{ss sI sI sI ss so}", "name", name, "from_um", (json_int_t)from_um,
                             "to_um", (json_int_t)to_um, "step_um", (json_int_t)step_um,
                             "reference", reference, "settings", settings_json(&settings));
    json_object_update_new(scan, fields_pick(scan_detail_fields, arguments));
    return store_add_scan(call->lab->store, scan, error) != 0;
}

static bool is_same(const json_t *asked, const json_t *stored)
{
    if (json_is_number(asked) && json_is_number(stored))
        return store_um(json_number_value(asked)) == store_um(json_number_value(stored));
    return json_equal(asked, stored);
}

/* A resumed scan goes on as it began; a request that says otherwise is a mistake. */
static bool check_same(const struct call *call, const json_t *scan, struct bs_error *error)
{
    const char *key;
    json_t *asked;
    json_object_foreach (call->arguments, key, asked) {
        if (field_find(scan_request_fields, key) || !strcmp(key, "key") ||
            !strcmp(key, "retries") || !strcmp(key, "new"))
            continue;
        const json_t *stored = json_object_get(
            field_find(settings_fields, key) ? json_object_get(scan, "settings") : scan, key);
        if (is_same(asked, stored))
            continue;
        char *text = stored && !json_is_null(stored)
                         ? json_dumps(stored, JSON_ENCODE_ANY | JSON_REAL_PRECISION(10))
                         : NULL;
        bs_error_set(error, BS_CONFLICT,
                     "%s: the scan '%s' was begun with %.200s; leave it out to resume, or "
                     "choose another name",
                     key, bs_json_text(scan, "name", ""), text ? text : "none");
        free(text);
        return false;
    }
    return true;
}

/* A scan that has no point yet is only a plan, and a request that is whole replaces it. */
static bool may_replace(const struct call *call, const json_t *scan)
{
    return !bs_json_integer(scan, "positions", 0) && !bs_json_flag(scan, "has_reference") &&
           json_object_get(call->arguments, "instrument") &&
           !jobs_find_scan(call->lab->jobs, bs_json_text(scan, "name", ""));
}

/* A running scan takes the positions next. Sets `job` to 0 if it has ended meanwhile. */
static bool hand_over_retake(struct call *call, const char *name, int64_t *job,
                             struct bs_error *error)
{
    struct scan scan;
    struct plan plan = {0};
    struct scan_request request = {.retake_from_mm = NAN, .retake_to_mm = NAN};
    json_t *keys = fields_pick(scan_request_fields, call->arguments), *positions_um = json_array();
    bool ok = scan_load(&scan, call->lab->store, name, error) &&
              fields_read(scan_request_fields, keys, &request, error) &&
              plan_make(&plan, &scan, &request, error);
    for (size_t i = 0; i < plan.count; i++)
        json_array_append_new(positions_um, json_integer(plan.positions_um[i]));
    if (ok && !jobs_add_retakes(call->lab->jobs, *job, positions_um))
        *job = 0;
    json_decref(positions_um);
    json_decref(keys);
    free(plan.positions_um);
    scan_clear(&scan);
    return ok;
}

static bool start_or_join(struct call *call, const json_t *scan, struct bs_error *error)
{
    const char *name = bs_json_text(scan, "name", "");
    bool retake = json_object_get(call->arguments, "retake_from_mm") ||
                  bs_json_flag(call->arguments, "retake_reference");
    int64_t busy = jobs_find_scan(call->lab->jobs, name);
    json_t *running = jobs_describe(call->lab->jobs, busy);
    bool scanning = bs_json_is(running, "kind", scan_job.name);
    json_decref(running);
    if (scanning && bs_json_flag(call->arguments, "queue"))
        busy = 0;
    if (busy && !scanning)
        return bs_fail(error, BS_BUSY,
                       "job %" PRId64 " is working on the scan '%s'; let it end first", busy, name);
    if (busy && (!call_check_owner(call, busy, error) ||
                 (retake && !hand_over_retake(call, name, &busy, error))))
        return false;
    if (busy)
        return call_answer(call, json_pack("{sI sb}", "job", (json_int_t)busy, "joined", true));

    json_t *arguments = fields_pick(scan_request_fields, call->arguments);
    int64_t retries = bs_json_integer(json_object_get(scan, "settings"), "retries", 0);
    json_object_set_new(arguments, "scan", json_string(name));
    if (bs_json_flag(json_object_get(scan, "settings"), "by_hand"))
        json_object_set_new(arguments, "by_hand", json_true());
    json_object_set_new(arguments, "retries",
                        json_integer(bs_json_integer(call->arguments, "retries", retries)));
    json_object_set_new(arguments, "settle_ms",
                        json_real(bs_json_number(call->arguments, "settle_ms", 300)));
    return call_start_job(call, &scan_job, arguments, error);
}

static bool scan(struct call *call, struct bs_error *error)
{
    struct store *store = call->lab->store;
    const char *name = bs_json_text(call->arguments, "name", "");
    if (json_object_get(call->arguments, "retake_to_mm") &&
        !json_object_get(call->arguments, "retake_from_mm"))
        return bs_fail(error, BS_USAGE, "retake_to_mm: needs retake_from_mm");
    json_t *stored = store_show_scan(store, name, error);
    bool ok = stored || error->code == BS_NOT_FOUND;
    bool imported = bs_json_flag(stored, "imported");
    if (stored && bs_json_flag(call->arguments, "new") &&
        (imported || !may_replace(call, stored))) {
        ok = bs_fail(error, BS_CONFLICT, "name: there is a scan '%s' already", name);
    } else if (imported) {
        ok = bs_fail(error, BS_CONFLICT, "the scan '%s' was imported, and cannot be resumed", name);
    } else if (ok && (!stored || may_replace(call, stored))) {
        json_decref(stored);
        stored = create(call, name, error) ? store_show_scan(store, name, error) : NULL;
        ok = stored != NULL;
    } else {
        ok = ok && check_same(call, stored, error);
    }
    ok = ok && start_or_join(call, stored, error);
    json_decref(stored);
    return ok;
}

static bool pause_scan(struct call *call, struct bs_error *error)
{
    int64_t id = jobs_running_scan(call->lab->jobs);
    if (!id)
        return bs_fail(error, BS_CONFLICT, "no scan is running");
    if (!call_check_owner(call, id, error))
        return false;
    jobs_pause(call->lab->jobs, id);
    return call_answer(call, json_pack("{sI}", "job", (json_int_t)id));
}

static bool proceed(struct call *call, struct bs_error *error)
{
    const json_t *arguments = call->arguments;
    return call_check_owner(call, bs_json_integer(arguments, "job", 0), error) &&
           jobs_proceed(call->lab->jobs, bs_json_integer(arguments, "job", 0),
                        bs_json_integer(arguments, "prompt", 0), bs_json_flag(arguments, "skip"),
                        error) &&
           call_answer(call, json_object());
}

static bool relabel(struct call *call, struct bs_error *error)
{
    struct store *store = call->lab->store;
    const char *name = bs_json_text(call->arguments, "name", "");
    if (jobs_find_scan(call->lab->jobs, name))
        return bs_fail(error, BS_BUSY, "a job is working on the scan '%s'; pause it first", name);
    return call_answer(call, store_show_scan(store, name, error)) &&
           store_move_point(store, bs_json_integer(call->result, "id", 0),
                            store_um(bs_json_number(call->arguments, "from_mm", 0)),
                            store_um(bs_json_number(call->arguments, "to_mm", 0)),
                            bs_json_flag(call->arguments, "replace"), error) &&
           call_answer(call, store_show_scan(store, name, error));
}

static bool annotate(struct call *call, struct bs_error *error)
{
    struct store *store = call->lab->store;
    const char *name = bs_json_text(call->arguments, "name", "");
    json_t *scan = store_show_scan(store, name, error);
    if (!scan)
        return false;
    json_object_update_new(scan, fields_pick(scan_detail_fields, call->arguments));
    return store_set_scan_details(store, scan, error) &&
           call_answer(call, store_show_scan(store, name, error));
}

static const struct field annotate_fields[] = {{FIELD_SCAN_NAME("name"), .required = true}, {0}};

static const struct field proceed_fields[] = {
    {FIELD_ID("job"), .required = true},
    {FIELD_ID("prompt"), .required = true},
    {.name = "skip", .type = FIELD_FLAG},
    {0},
};

static const struct field relabel_fields[] = {
    {FIELD_SCAN_NAME("name"), .required = true},
    {FIELD_POSITION("from_mm"), .required = true},
    {FIELD_POSITION("to_mm"), .required = true},
    {.name = "replace", .type = FIELD_FLAG},
    {0},
};

const struct command scan_commands[] = {
    {"scan",
     "start a job that runs, resumes or retakes a scan",
     ROLE_CONTROL,
     IN_TRANSACTION,
     scan,
     {scan_fields, scan_request_fields, scan_detail_fields, settings_fields}},
    {"pause",
     "end the running scan after its present take",
     ROLE_CONTROL,
     ON_MAIN,
     pause_scan,
     {NULL}},
    {"proceed",
     "say that the probe is where a scan asked",
     ROLE_CONTROL,
     ON_MAIN,
     proceed,
     {proceed_fields}},
    {"relabel",
     "correct the position of a scan's point",
     ROLE_CONTROL,
     IN_TRANSACTION,
     relabel,
     {relabel_fields}},
    {"annotate",
     "change the details of a scan",
     ROLE_CONTROL,
     IN_TRANSACTION,
     annotate,
     {annotate_fields, scan_detail_fields}},
    {0},
};
