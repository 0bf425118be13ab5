#include "base/log.h"
#include "base/progress.h"
#include "clients/common/print.h"
#include "clients/common/remote.h"

#include <math.h>

static const struct cli_option options[] = {
    {.name = "seconds",
     .type = CLI_NUMBER,
     .placeholder = "S",
     .help = "how long to record (until Ctrl-C or borescan stop)"},
    {.name = "microphones",
     .type = CLI_TEXT,
     .placeholder = "A,B",
     .help = "the microphones to record (all)"},
    {.name = "notes",
     .type = CLI_TEXT,
     .placeholder = "TEXT",
     .help = "who plays what, and on which instrument"},
    {0},
};

static const struct cli_option own_options[] = {
    {.name = "detach", .type = CLI_FLAG, .help = "start the recording and do not wait for it"},
    {0},
};

static void on_event(void *context, const json_t *event)
{
    (void)context;
    if (bs_json_text(event, "cause", NULL))
        bs_warn("%s", bs_json_text(event, "cause", ""));
}

static bool on_state(void *context, const json_t *job, struct bs_error *error)
{
    (void)error;
    bool *begun = context;
    const json_t *progress = json_object_get(job, "progress");
    if (progress && !*begun)
        bs_log("recording; Ctrl-C ends it");
    *begun |= progress != NULL;
    double peak_db = -INFINITY;
    const char *name;
    json_t *level;
    json_object_foreach (json_object_get(progress, "peak_db"), name, level)
        peak_db = fmax(peak_db, json_number_value(level));
    if (isfinite(peak_db))
        bs_progress_show("%.0f s, peak %.1f dBFS", bs_json_number(progress, "seconds", 0), peak_db);
    return true;
}

/* Whoever plays after this returns is heard. */
static bool detach(struct cli *cli, struct bs_error *error)
{
    if (!remote_report(cli, "record", remote_add_options(cli, options, json_object()), error))
        return false;
    json_t *id = json_object_get(cli->result, "job");
    for (bool begun = false; !begun;) {
        json_t *job =
            remote_call(cli, "wait", json_pack("{sO sf}", "job", id, "timeout_s", 0.02), error);
        const json_t *fault = json_object_get(job, "error");
        bool ok = job && !json_is_object(fault);
        if (job && !ok)
            bs_json_to_error(fault, error);
        begun =
            json_is_object(json_object_get(job, "progress")) || bs_json_is(job, "state", "done");
        json_decref(job);
        if (!ok)
            return false;
    }
    cli_say(cli, "job %.0f is recording; borescan stop ends it", json_number_value(id));
    return true;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    if (cli_has(cli, "detach"))
        return detach(cli, error);
    bool begun = false;
    struct remote_follower follower = {on_event, on_state, &begun};
    bool ok = remote_run_job(cli, "record", remote_add_options(cli, options, json_object()),
                             &follower, error);
    if (json_object_get(cli->result, "recording"))
        cli_say(cli, "recording:%.0f holds %g s; verdict: %s",
                bs_json_number(cli->result, "recording", 0),
                bs_json_number(cli->result, "seconds", 0),
                bs_json_text(cli->result, "verdict", ""));
    print_warnings(cli->result);
    if (ok)
        cli_note_uncalibrated(cli);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "record",
    .summary = "Records a performance from the daemon's microphones.",
    .options = {options, own_options},
    .run = run,
    .needs_daemon = true,
};
