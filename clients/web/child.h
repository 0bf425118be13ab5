/* Runs another program for a task, with no shell. Both functions release `words`, an array. */
#ifndef BS_CLIENTS_WEB_CHILD_H
#define BS_CLIENTS_WEB_CHILD_H

#include "clients/web/task.h"

/* The first word is a verb, which gets the task's daemon and token. Gives its --json, or NULL. */
json_t *child_run_verb(struct task *task, json_t *words, struct bs_error *error);

/* The first word is a program on PATH, whose output becomes that file. */
bool child_run_tool(const struct task *task, json_t *words, const char *output,
                    struct bs_error *error);

#endif
