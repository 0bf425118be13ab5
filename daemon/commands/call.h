/* One request, from its line to its reply. */
#ifndef BORESCAND_COMMANDS_CALL_H
#define BORESCAND_COMMANDS_CALL_H

#include "daemon/commands/access.h"
#include "daemon/core/fields.h"
#include "daemon/core/lab.h"
#include "proto/request.h"

/* What a connection keeps between its requests. */
struct session {
    enum role role;
    int64_t token_id;                     /* 0 on the local socket, and before `auth` */
    char name[MOST_TOKEN_NAME_BYTES + 1]; /* the token's */
    char peer[64];                        /* the address, or the local user */
    int refusals;                         /* of requests made without a token */
    struct upload *upload;
    struct download *download;
    char *attachment; /* text from `attach`, or NULL */
    bool watching;
    int64_t watched_id; /* the last event sent */
};

void session_clear(struct session *session);

struct call {
    struct lab *lab;
    struct session *session;
    struct bs_request request;
    const struct command *command;
    json_t *arguments; /* checked, and in their own types */
    bool off_main;     /* set while it runs where it may wait for the disk */

    /* The outcome: an error, or else `raw` bytes, or else `result`. */
    struct bs_error error;
    char *raw;
    size_t raw_bytes;
    json_t *result;

    /* Set by a handler whose result may be bettered by waiting: it is run again after each event
     * for up to this long. */
    double wait_s;
    /* Set by a handler on the main thread that needs the store after all. */
    bool needs_store;
    /* A job that is queued once the request has been committed. */
    const struct job_kind *job_kind;
    json_t *job_arguments;
};

/* A line that is wrong gives a call whose error is set; running that does nothing. */
struct call *call_new(struct lab *lab, struct session *session, const char *line, size_t length);
void call_free(struct call *call);

/* Runs the handler; or, on the main thread, may only set `needs_store`. */
void call_run(struct call *call);

/* Logs who asked for what, unless it only read. */
void call_log(const struct call *call);

/* The reply's text, less the tag and the newline, for an outcome that is not raw. */
char *call_reply(const struct call *call);

#endif
