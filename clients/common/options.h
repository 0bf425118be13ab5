/* A verb's command line, read and explained from its tables. For cli.c alone. */
#ifndef BS_CLIENTS_OPTIONS_H
#define BS_CLIENTS_OPTIONS_H

#include "clients/common/cli.h"

/* Reads on after a mistake, so that a later --json or --help still counts. */
bool options_parse(struct cli *cli, int argc, char **argv, struct bs_error *error);
void options_print_help(const struct cli_verb *verb);

#endif
