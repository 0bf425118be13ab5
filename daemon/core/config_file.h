/* Reads a libconfig file against a table of fields. */
#ifndef BORESCAND_CONFIG_FILE_H
#define BORESCAND_CONFIG_FILE_H

#include "daemon/core/fields.h"

/* The checked values as nested objects. An error names the file, the line and the key. */
json_t *config_file_read(const char *path, const struct field *table, struct bs_error *error);

#endif
