#include "client/borescan.h"

#include "base/memory.h"
#include "client/transfer.h"
#include "proto/json.h"

#include <string.h>

struct borescan {
    struct bs_client *client; /* NULL if it never connected; the error then stays */
    struct bs_error error;
};

struct borescan *borescan_new(const char *server, const char *token)
{
    struct borescan *connection = bs_alloc(1, sizeof *connection);
    connection->client = bs_client_new_with(server, token, &connection->error);
    return connection;
}

void borescan_free(struct borescan *connection)
{
    if (connection)
        bs_client_free(connection->client);
    free(connection);
}

const char *borescan_error_code(const struct borescan *connection)
{
    return connection->error.code ? bs_code_name(connection->error.code) : NULL;
}

const char *borescan_error_message(const struct borescan *connection)
{
    return connection->error.code ? connection->error.message : NULL;
}

static json_t *ask(struct borescan *connection,
                   json_t *(*how)(struct bs_client *, const char *, json_t *, struct bs_error *),
                   const char *word, json_t *arguments)
{
    if (!connection->client) {
        json_decref(arguments);
        return NULL;
    }
    json_t *reply =
        how(connection->client, word, arguments ? arguments : json_object(), &connection->error);
    if (reply)
        connection->error.code = BS_OK;
    return reply;
}

json_t *borescan_call(struct borescan *connection, const char *verb, json_t *arguments)
{
    return ask(connection, bs_client_call, verb, arguments);
}

json_t *borescan_list(struct borescan *connection, const char *what, json_t *arguments)
{
    return ask(connection, bs_client_list, what, arguments);
}

json_t *borescan_run(struct borescan *connection, const char *verb, json_t *arguments)
{
    json_t *job = borescan_call(connection, verb, arguments);
    for (const char *state = "queued";
         job && (!strcmp(state, "queued") || !strcmp(state, "running"));) {
        json_t *key = json_pack("{sO*}", "job", json_object_get(job, "job"));
        json_decref(job);
        job = borescan_call(connection, "wait", key);
        state = bs_json_text(job, "state", "");
    }
    bool done = bs_json_is(job, "state", "done");
    if (job && !done)
        bs_json_to_error(json_object_get(job, "error"), &connection->error);
    json_t *result = done ? json_incref(json_object_get(job, "result")) : NULL;
    json_decref(job);
    return result;
}

float *borescan_read_ir(struct borescan *connection, json_int_t id, size_t *frames, int *rate_hz)
{
    json_t *shown = borescan_call(connection, "show", json_pack("{sI}", "ir", id));
    const char *cause = bs_json_text(shown, "cause", NULL);
    *frames = (size_t)bs_json_integer(shown, "frames", 0);
    *rate_hz = (int)bs_json_integer(shown, "rate_hz", 0);
    float *samples = bs_alloc(*frames, sizeof *samples);
    bool ok = shown &&
              (!cause || bs_fail(&connection->error, BS_BAD_TAKE, "the take is bad: %s", cause)) &&
              bs_client_download(connection->client, json_pack("{sI}", "id", id), samples, *frames,
                                 &connection->error);
    json_decref(shown);
    if (ok)
        return samples;
    free(samples);
    return NULL;
}
