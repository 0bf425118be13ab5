/* Asks a person to change what is on the head, or has the command of --prepare do it. */
#ifndef BS_CLIENTS_MEASURE_PROMPT_H
#define BS_CLIENTS_MEASURE_PROMPT_H

#include "clients/common/cli.h"

#define PROMPT_OPTION(what)                                                                        \
    {                                                                                              \
        "prepare", CLI_TEXT, "COMMAND", "run this instead of waiting for a key; $1 is " what,      \
            .required = false                                                                      \
    }

/* Sets `skipped` if the person declined. Fails if they quit, or the command does. */
bool prompt_ask(const struct cli *cli, const char *request, const char *argument, bool *skipped,
                struct bs_error *error);

/* A green or a red line. */
void prompt_show_verdict(bool good, const char *text);

/* Runs a job, and warns of its bad takes. Its result replaces the verb's. Releases `arguments`. */
bool prompt_run_job(struct cli *cli, const char *verb, json_t *arguments, struct bs_error *error);

#endif
