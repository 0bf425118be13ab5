/* A verb that is a recipe of other verbs, written as a shell script that users can read. */
#ifndef BS_CLIENTS_SCRIPT_H
#define BS_CLIENTS_SCRIPT_H

#include "clients/common/cli.h"

/* Runs the installed script `name` with these programs first on its PATH, and waits for it to clean
 * up after Ctrl-C. `arguments` end with NULL. Under --json, what it prints goes to stderr. */
bool script_run(const struct cli *cli, const char *name, const char *const *arguments,
                struct bs_error *error);

#endif
