/* What the views of the bench ask for: heads, charts, the verbs of a set-up, and simulated hands.
 */
#include "clients/web/child.h"

#include "base/memory.h"
#include "client/transfer.h"
#include "clients/common/chart.h"

#include <errno.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>

/* A browser may name these, and no file of the server's. */
static const char *const built_in[] = {"trumpet", "horn", "trombone", "clarinet", "keyed-flute"};

static bool is_built_in(const char *name)
{
    for (size_t i = 0; i < BS_COUNT(built_in); i++)
        if (strcmp(name, built_in[i]) == 0)
            return true;
    return false;
}

/* The control socket of the simulated rig, or NULL in a real lab. */
static const char *simulated_rig(void)
{
    const char *path = getenv("BORESCAN_RIG");
    return path && *path ? path : NULL;
}

/* Adds all that is known to each row of a list. `key` is the member that names one. */
static bool show_each(struct task *task, json_t *rows, const char *kind, const char *key,
                      struct bs_error *error)
{
    bool ok = true;
    for (size_t i = 0; ok && i < json_array_size(rows); i++) {
        json_t *row = json_array_get(rows, i);
        json_t *query = json_pack("{sO}", kind, json_object_get(row, key));
        ok = json_object_update_new(row, bs_client_call(task->client, "show", query, error)) == 0;
    }
    return ok;
}

static bool overview(struct task *task, struct bs_error *error)
{
    json_t *heads = bs_client_list(task->client, "heads", json_object(), error);
    if (!heads)
        return false;
    json_t *charts = json_array();
    for (size_t i = 0; i < BS_COUNT(built_in); i++)
        json_array_append_new(charts, json_string(built_in[i]));
    task->json =
        json_pack("{so so sb}", "heads", heads, "charts", charts, "hands", simulated_rig() != NULL);
    return show_each(task, heads, "head", "name", error);
}

/* The fingerings that are stored under a name; none if the name is new. */
static bool fingerings(struct task *task, struct bs_error *error)
{
    const char *name = task_text(task, "set", error);
    if (!name)
        return false;
    task->json = bs_client_call(task->client, "show", json_pack("{ss}", "impedances", name), error);
    if (!task->json && error->code == BS_NOT_FOUND)
        task->json = json_pack("{s[]}", "fingerings");
    return task->json &&
           show_each(task, json_object_get(task->json, "fingerings"), "impedance", "id", error);
}

static bool job(struct task *task, struct bs_error *error)
{
    double id = 0, wait_s = 0;
    if (task_number(task, "job", 1, 1e15, &id, error) &&
        task_number(task, "wait_s", 0, 1, &wait_s, error))
        task->json =
            bs_client_call(task->client, "wait",
                           json_pack("{sI sf}", "job", (json_int_t)id, "timeout_s", wait_s), error);
    return task->json != NULL;
}

/* Keeps the file's name, since its ending may tell its format. Gives its path, to be freed. */
static char *receive_file(struct task *task, const char *name, const char *base64,
                          struct bs_error *error)
{
    size_t room = strlen(base64) + 1, size = 0;
    unsigned char *bytes = bs_alloc(room, 1);
    bool ok =
        (!strchr(name, '/') && sodium_base642bin(bytes, room, base64, room - 1, NULL, &size, NULL,
                                                 sodium_base64_VARIANT_ORIGINAL) == 0) ||
        bs_fail(error, BS_USAGE, "a file needs a plain name, and its bytes in base64");
    char *path = ok ? task_path(task, name, error) : NULL;
    FILE *file = path ? fopen(path, "wxe") : NULL;
    ok = file && fwrite(bytes, 1, size, file) == size;
    ok = file && fclose(file) == 0 && ok;
    free(bytes);
    if (path && !ok)
        bs_error_set(error, BS_IO, "%s cannot be saved: %s", name, strerror(errno));
    if (ok)
        return path;
    free(path);
    return NULL;
}

/* A built-in one by its `name`, or a file of that name with its bytes in `data`. */
static bool chart(struct task *task, struct bs_error *error)
{
    const char *name = task_text(task, "name", error);
    const char *data = bs_json_text(task->arguments, "data", NULL);
    if (name && !data && !is_built_in(name))
        return bs_fail(error, BS_NOT_FOUND, "no chart is built in as '%s'", name);
    char *path = !name ? NULL : data ? receive_file(task, name, data, error) : bs_copy_text(name);
    task->json = path ? chart_load(path, error) : NULL;
    free(path);
    char *folder = !task->json && task->folder ? strstr(error->message, task->folder) : NULL;
    if (folder && folder[strlen(task->folder)] == '/') {
        const char *rest = folder + strlen(task->folder) + 1;
        memmove(folder, rest, strlen(rest) + 1);
    }
    return task->json != NULL;
}

/* Runs `words` with those arguments as options. Each is joined to its value, which can then never
 * be taken for another option. */
static bool run_verb(struct task *task, json_t *words, const char *const *options,
                     struct bs_error *error)
{
    for (; *options; options++) {
        const json_t *value = json_object_get(task->arguments, *options);
        if (json_string_length(value))
            json_array_append_new(words,
                                  json_sprintf("--%s=%s", *options, json_string_value(value)));
    }
    task->json = child_run_verb(task, words, error);
    return task->json != NULL;
}

static bool levels(struct task *task, struct bs_error *error)
{
    task->plays = true;
    return run_verb(task, json_pack("[s]", "levels"), (const char *const[]){"level-db", NULL},
                    error);
}

static bool tubes(struct task *task, struct bs_error *error)
{
    static const char *const options[] = {"advise", "low-hz", "high-hz", "radius-mm", NULL};
    return run_verb(task, json_pack("[s]", "head"), options, error);
}

/* The verdict on a `scan`, or else the plan of one. The daemon scans, so that it needs no page. */
static bool verify(struct task *task, struct bs_error *error)
{
    static const char *const options[] = {"length-mm",        "radius-mm",         "celsius",
                                          "humidity-percent", "probe-diameter-mm", NULL};
    const char *scan = bs_json_text(task->arguments, "scan", NULL);
    json_t *words =
        json_pack("[s o]", "verify", scan ? json_sprintf("scan:%s", scan) : json_string("--plan"));
    if (!scan && bs_json_is(task->arguments, "by-hand", "true"))
        json_array_append_new(words, json_string("--by-hand"));
    return run_verb(task, words, options, error);
}

static bool is_for_hands(const char *command)
{
    static const char *const starts[] = {"head ", "fingers ", "slide ", "tube ",
                                         "dent ", "leak ",    "move "};
    bool known = !strncmp(command, "mount ", 6) && is_built_in(command + 6);
    for (size_t i = 0; i < BS_COUNT(starts); i++)
        known = known || !strncmp(command, starts[i], strlen(starts[i]));
    return known && !strpbrk(command, "\r\n");
}

/* The daemon knows nothing of this, as it knows nothing of real hands. */
static bool hands(struct task *task, struct bs_error *error)
{
    const char *command = task_text(task, "command", error);
    json_t *asker =
        command ? bs_client_call(task->client, "auth",
                                 json_pack("{so}", "token", bs_json_string(task->token)), error)
                : NULL;
    bool ok = asker &&
              (bs_json_is(asker, "role", "control") ||
               bs_fail(error, BS_DENIED, "this token may only read")) &&
              (simulated_rig() || bs_fail(error, BS_CONFLICT, "this lab is not simulated")) &&
              (is_for_hands(command) ||
               bs_fail(error, BS_USAGE, "the simulated hands have no such command"));
    json_decref(asker);
    if (ok)
        task->json =
            child_run_verb(task,
                           json_pack("[s s o s s]", "rig", "--control",
                                     json_string_nocheck(simulated_rig()), "--send", command),
                           error);
    return task->json != NULL;
}

const struct action bench_actions[] = {
    {"bench/overview", false, LANE_DATA, overview},
    {"bench/fingerings", false, LANE_DATA, fingerings},
    {"bench/job", false, LANE_STATE, job},
    {"bench/chart", true, LANE_VERBS, chart},
    {"bench/levels", true, LANE_VERBS, levels},
    {"bench/tubes", false, LANE_VERBS, tubes},
    {"bench/verify", false, LANE_VERBS, verify},
    {"bench/hands", true, LANE_DATA, hands},
    {0},
};
