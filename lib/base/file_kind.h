/* The formats that a file's ending or its first bytes name, whether borescan knows them or not. */
#ifndef BS_BASE_FILE_KIND_H
#define BS_BASE_FILE_KIND_H

#include "base/error.h"

#include <stddef.h>

/* Whether the name has one of the endings, as in ".aif .aiff", in any case. */
bool bs_file_ends_with(const char *path, const char *endings);

/* Fails if the name's ending is that of a format which borescan never writes. */
bool bs_file_check_name(const char *path, struct bs_error *error);
/* Fails if it is that of anything but a table in text. */
bool bs_file_check_table_name(const char *path, struct bs_error *error);
/* Fails if a file that starts with these bytes is not what its ending says. */
bool bs_file_check_start(const char *path, const char *start, size_t size, struct bs_error *error);

/* For a file that a reader has refused: if it is of a known format other than `wanted`, which is
 * an ending, the error then says what it is and what to do. The path is not in the error. */
void bs_file_explain(const char *path, const char *wanted, struct bs_error *error);

#endif
