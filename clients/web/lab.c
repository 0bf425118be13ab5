/* The daemon's state and lists, and the orders that a page may give. The daemon judges the role. */
#include "clients/web/task.h"

#include "base/memory.h"
#include "client/transfer.h"

#include <string.h>

enum {
    EVENTS_A_PAGE = 100,
    ROWS_A_PAGE = 500,
};

/* Releases `value`, which is NULL after a failure. */
static bool put(json_t *object, const char *key, json_t *value)
{
    return json_object_set_new(object, key, value) == 0;
}

static bool identify(struct task *task, struct bs_error *error)
{
    task->json = bs_client_call(task->client, "auth",
                                json_pack("{so}", "token", bs_json_string(task->token)), error);
    return task->json != NULL;
}

/* What has since been deleted or forgotten is left out. */
static void add_news(struct task *task, const json_t *events)
{
    json_t *take = NULL, *job = NULL;
    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(events, i);
        if (bs_json_is(event, "event", "take"))
            take = json_object_get(event, "take");
        if (bs_json_is(event, "event", "job") && !bs_json_is(event, "state", "queued") &&
            !bs_json_is(event, "state", "running"))
            job = json_object_get(event, "job");
    }
    struct bs_error unused;
    if (take)
        put(task->json, "take",
            bs_client_call(task->client, "show", json_pack("{sO}", "take", take), &unused));
    if (job)
        put(task->json, "ended",
            bs_client_call(task->client, "wait", json_pack("{sO}", "job", job), &unused));
}

static bool await_event(struct task *task, double after, struct bs_error *error)
{
    double wait_s = 0;
    if (json_object_get(task->arguments, "wait_s") &&
        !task_number(task, "wait_s", 0, 1, &wait_s, error))
        return false;
    return wait_s == 0 ||
           bs_client_order(task->client, "events",
                           json_pack("{sI sf}", "after", (json_int_t)after, "timeout_s", wait_s),
                           error);
}

/* The role, the status, and the last take and the last job to end since the event `after`. */
static bool state(struct task *task, struct bs_error *error)
{
    double after = 0;
    if (!task_number(task, "after", 0, 9e15, &after, error) || !await_event(task, after, error) ||
        !identify(task, error) ||
        !put(task->json, "status", bs_client_call(task->client, "status", NULL, error)))
        return false;
    json_int_t last = bs_json_integer(json_object_get(task->json, "status"), "last_event", 0);
    json_int_t from =
        BS_MAX((json_int_t)after > last ? 0 : (json_int_t)after, last - EVENTS_A_PAGE);
    if (from == last)
        return true;
    json_t *page = bs_client_call(task->client, "events", json_pack("{sI}", "after", from), error);
    add_news(task, json_object_get(page, "events"));
    json_decref(page);
    return page != NULL;
}

static bool scans(struct task *task, struct bs_error *error)
{
    task->json = json_object();
    return put(task->json, "scans", bs_client_list(task->client, "scans", json_object(), error));
}

static bool list_after(struct task *task, const char *what, const char *name, const char *key,
                       struct bs_error *error)
{
    double after = 0;
    if (json_object_get(task->arguments, key) && !task_number(task, key, 0, 1e15, &after, error))
        return false;
    json_t *query =
        json_pack("{ss sI si}", "scan", name, "after", (json_int_t)after, "limit", ROWS_A_PAGE);
    return put(task->json, what, bs_client_list(task->client, what, query, error));
}

/* A scan, with its points and takes: all, or those after `after_point` and `after_take`. */
static bool scan(struct task *task, struct bs_error *error)
{
    const char *name = task_text(task, "name", error);
    task->json = json_object();
    return name &&
           put(task->json, "scan",
               bs_client_call(task->client, "show", json_pack("{ss}", "scan", name), error)) &&
           list_after(task, "takes", name, "after_take", error) &&
           list_after(task, "points", name, "after_point", error);
}

static bool pass_on(struct task *task, const char *verb, struct bs_error *error)
{
    const char *key;
    json_t *value;
    json_object_foreach (task->arguments, key, value)
        if (!*key || key[strspn(key, "abcdefghijklmnopqrstuvwxyz0123456789_")] ||
            json_is_object(value) || json_is_array(value))
            return bs_fail(error, BS_USAGE,
                           "a request's keys must be lower-case words, and its values must not be "
                           "lists or objects");
    task->json = bs_client_call(task->client, verb, json_copy(task->arguments), error);
    return task->json != NULL;
}

static bool order(struct task *task, struct bs_error *error)
{
    return pass_on(task, strchr(task->action->name, '/') + 1, error);
}

const struct action lab_actions[] = {
    {"sign-in", true, LANE_DOOR, identify},
    {"state", false, LANE_STATE, state},
    {"scans", false, LANE_DATA, scans},
    {"scan", false, LANE_DATA, scan},
    {"order/acknowledge", true, LANE_ORDERS, order},
    {"order/annotate", true, LANE_ORDERS, order},
    {"order/calibrate", true, LANE_ORDERS, order},
    {"order/calibrate_head", true, LANE_ORDERS, order},
    {"order/cancel", true, LANE_ORDERS, order},
    {"order/impedance", true, LANE_ORDERS, order},
    {"order/measure", true, LANE_ORDERS, order},
    {"order/pause", true, LANE_ORDERS, order},
    {"order/proceed", true, LANE_ORDERS, order},
    {"order/resonances", true, LANE_ORDERS, order},
    {"order/scan", true, LANE_ORDERS, order},
    {"order/stage", true, LANE_ORDERS, order},
    /* Not with the others, which may be waiting for the disk. */
    {"order/stop", true, LANE_STOP, order},
    {0},
};
