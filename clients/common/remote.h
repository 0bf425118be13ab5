/* Requests and jobs of a verb that needs the daemon. Each function releases its `arguments`. */
#ifndef BS_CLIENTS_REMOTE_H
#define BS_CLIENTS_REMOTE_H

#include "clients/common/cli.h"
#include "proto/json.h"

/* How a take is made, and what describes a scan. The daemon checks their values. */
extern const struct cli_option remote_take_options[], remote_scan_options[];

/* Adds the table's options that were given to `arguments`, as keys: --level-db as level_db. */
json_t *remote_add_options(const struct cli *cli, const struct cli_option *table,
                           json_t *arguments);

/* An error that names a key names its option instead. */
json_t *remote_call(const struct cli *cli, const char *verb, json_t *arguments,
                    struct bs_error *error);
/* The same, with the reply put into the verb's result. */
bool remote_report(struct cli *cli, const char *verb, json_t *arguments, struct bs_error *error);

/* Sends a value that is too long for a line, for the next request. */
bool remote_attach(const struct cli *cli, const json_t *value, struct bs_error *error);

struct remote_follower {
    void (*on_event)(void *context, const json_t *event);
    /* Called with the job as `wait` gives it, at least once a second. False gives up waiting. */
    bool (*on_state)(void *context, const json_t *job, struct bs_error *error);
    void *context;
};

/* Starts a job and waits for its end; Ctrl-C cancels it. Its result goes into the verb's, even if
 * it fails. `follower` may be NULL. */
bool remote_run_job(struct cli *cli, const char *verb, json_t *arguments,
                    const struct remote_follower *follower, struct bs_error *error);

#endif
