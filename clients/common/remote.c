#include "clients/common/remote.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/progress.h"
#include "client/transfer.h"

#include <inttypes.h>
#include <signal.h>
#include <string.h>

#define TEXT(option, what, text)                                                                   \
    {                                                                                              \
        .name = (option), .type = CLI_TEXT, .placeholder = (what), .help = (text)                  \
    }
#define NUMBER(option, what, text)                                                                 \
    {                                                                                              \
        .name = (option), .type = CLI_NUMBER, .placeholder = (what), .help = (text)                \
    }
#define INTEGER(option, text)                                                                      \
    {                                                                                              \
        .name = (option), .type = CLI_INTEGER, .placeholder = "N", .help = (text)                  \
    }

const struct cli_option remote_take_options[] = {
    TEXT("method", "sweep|mls", "the test signal (sweep)"),
    NUMBER("seconds", "S", "a sweep's length (1)"),
    INTEGER("order", "an MLS has 2^N - 1 samples (16)"),
    INTEGER("averages", "repeats that are averaged (2)"),
    INTEGER("taps", "the impulse response's length (16384 at 48 kHz)"),
    NUMBER("level-db", "DB", "the test signal's peak in dBFS (-12)"),
    NUMBER("low-hz", "F", "the band's lower end (50)"),
    NUMBER("high-hz", "F", "the band's upper end (20000)"),
    NUMBER("gate-ms", "MS", "silence the response until this time, to remove crosstalk"),
    INTEGER("retries", "further attempts after a bad take (3)"),
    TEXT("microphones", "A,B", "the microphones to record, with the probe first (all)"),
    {0},
};

const struct cli_option remote_scan_options[] = {
    TEXT("instrument", "TEXT", "the name of the instrument"),
    TEXT("mouthpiece", "TEXT", "its mouthpiece"),
    TEXT("valves", "TEXT", "its valves or fingering"),
    NUMBER("celsius", "C", "the air's temperature"),
    NUMBER("humidity-percent", "P", "the air's relative humidity"),
    NUMBER("probe-diameter-mm", "MM", "the probe's outer diameter"),
    NUMBER("rim-diameter-mm", "MM", "the bell's diameter at its rim"),
    NUMBER("known-position-mm", "MM", "a depth at which the bore's diameter is known"),
    NUMBER("known-diameter-mm", "MM", "the inner diameter at that depth"),
    TEXT("notes", "TEXT", "any other notes about the scan"),
    {0},
};

static char *key_of(const struct cli_option *option)
{
    char *key = bs_copy_text(option->name);
    for (char *dash = key; (dash = strchr(dash, '-'));)
        *dash = '_';
    return key;
}

json_t *remote_add_options(const struct cli *cli, const struct cli_option *table, json_t *arguments)
{
    for (; table->name; table++) {
        char *key = key_of(table);
        if (cli_has(cli, table->name))
            json_object_set(arguments, key, json_object_get(cli->values, table->name));
        free(key);
    }
    return arguments;
}

static void name_option(const struct cli *cli, struct bs_error *error)
{
    struct bs_error original = *error;
    size_t length = strcspn(original.message, ":");
    for (size_t i = 0; i < BS_COUNT(cli->verb->options); i++)
        for (const struct cli_option *each = cli->verb->options[i]; each && each->name; each++) {
            char *key = key_of(each);
            if (strlen(key) == length && strncmp(key, original.message, length) == 0)
                bs_error_set(error, original.code, "--%s%s", each->name, original.message + length);
            free(key);
        }
}

json_t *remote_call(const struct cli *cli, const char *verb, json_t *arguments,
                    struct bs_error *error)
{
    json_t *reply = bs_client_call(cli->client, verb, arguments, error);
    if (!reply)
        name_option(cli, error);
    return reply;
}

bool remote_report(struct cli *cli, const char *verb, json_t *arguments, struct bs_error *error)
{
    json_t *reply = remote_call(cli, verb, arguments, error);
    json_object_update(cli->result, reply);
    json_decref(reply);
    return reply != NULL;
}

bool remote_attach(const struct cli *cli, const json_t *value, struct bs_error *error)
{
    const size_t piece = 3500; /* escaping may double it */
    char *text = bs_json_dump(value);
    size_t length = strlen(text);
    bool ok = true;
    for (size_t offset = 0; ok && offset < length; offset += piece)
        ok =
            bs_client_order(cli->client, "attach",
                            json_pack("{ss% sI}", "text", text + offset,
                                      BS_MIN(piece, length - offset), "offset", (json_int_t)offset),
                            error);
    free(text);
    return ok;
}

static volatile sig_atomic_t interrupted;

static void note_interrupt(int number)
{
    (void)number;
    interrupted = 1;
}

/* A second one ends the program. A hang-up is left alone: a dropped link must not stop a job. */
static void catch_interrupts(void)
{
    struct sigaction action = {.sa_handler = note_interrupt, .sa_flags = (int)SA_RESETHAND};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

struct watch {
    struct cli *cli;
    const struct remote_follower *follower;
    json_int_t job, last_event;
};

static bool pass_events(struct watch *watch, double timeout_s, struct bs_error *error)
{
    json_t *page = remote_call(
        watch->cli, "events",
        json_pack("{sI sf}", "after", watch->last_event, "timeout_s", timeout_s), error);
    const json_t *events = json_object_get(page, "events");
    for (size_t i = 0; watch->follower && i < json_array_size(events); i++)
        if (bs_json_integer(json_array_get(events, i), "job", 0) == watch->job)
            watch->follower->on_event(watch->follower->context, json_array_get(events, i));
    watch->last_event = bs_json_integer(page, "last", watch->last_event);
    json_decref(page);
    return page != NULL;
}

/* Returns the job once it has ended, or NULL. */
static json_t *follow(struct watch *watch, struct bs_error *error)
{
    const struct remote_follower *follower = watch->follower;
    for (int queued_turns = 0;;) {
        json_t *key = json_pack("{sI}", "job", watch->job);
        if (!interrupted)
            json_object_set_new(key, "timeout_s", json_real(0));
        json_t *job = remote_call(watch->cli, interrupted ? "cancel" : "wait", key, error);
        bool ended = !bs_json_is(job, "state", "queued") && !bs_json_is(job, "state", "running");
        /* Events first, so that a verdict is shown before the prompt that follows it. */
        bool ok = job && pass_events(watch, 0, error);
        if (ok && ended)
            return job;
        if (bs_json_is(job, "state", "queued") && ++queued_turns == 3)
            bs_log("job %" PRId64 " waits for another to end", (int64_t)watch->job);
        const json_t *progress = json_object_get(job, "progress");
        if (job && !follower)
            bs_progress(watch->cli->verb->name, bs_json_number(progress, "done", 0),
                        bs_json_number(progress, "total", 0));
        bool prompting = json_object_get(job, "awaiting");
        ok = ok &&
             (!follower || !follower->on_state || interrupted ||
              follower->on_state(follower->context, job, error)) &&
             pass_events(watch, prompting ? 0.01 : 0.1, error);
        json_decref(job);
        if (!ok)
            return NULL;
    }
}

bool remote_run_job(struct cli *cli, const char *verb, json_t *arguments,
                    const struct remote_follower *follower, struct bs_error *error)
{
    json_t *status = remote_call(cli, "status", NULL, error);
    struct watch watch = {cli, follower, .last_event = bs_json_integer(status, "last_event", 0)};
    json_decref(status);
    if (!status) {
        json_decref(arguments);
        return false;
    }
    catch_interrupts();
    if (!remote_report(cli, verb, arguments, error))
        return false;
    watch.job = bs_json_integer(cli->result, "job", 0);
    json_t *job = follow(&watch, error);
    json_object_update(cli->result, json_object_get(job, "result"));
    bool done = bs_json_is(job, "state", "done");
    if (job && !done) {
        bs_json_to_error(json_object_get(job, "error"), error);
        name_option(cli, error);
    }
    json_decref(job);
    return done;
}
