/* JSON laid out for people. Nothing is printed under --json. */
#ifndef BS_CLIENTS_PRINT_H
#define BS_CLIENTS_PRINT_H

#include "clients/common/cli.h"

/* An array of objects under the headings `keys`, which end with NULL. A column that holds
 * nothing is left out. */
void print_table(const struct cli *cli, const json_t *rows, const char *const *keys);

/* A line for each member that is set, but for tables; an object's members share a line. */
void print_members(const struct cli *cli, json_t *object);

/* A harmonic's `source_db` at one of its frequencies; NULL where the noise would give as much. */
json_t *print_distortion_above_noise(const json_t *harmonic, size_t index);

/* Warns of each text in the object's `warnings`. */
void print_warnings(const json_t *object);

#endif
