/* The answers as CSV. The journal is their record, so this file can always be made again. */
#ifndef BS_CLIENTS_LISTEN_SHEET_H
#define BS_CLIENTS_LISTEN_SHEET_H

#include "base/error.h"

#include <jansson.h>

struct sheet;

struct sheet *sheet_new(const char *path);
void sheet_free(struct sheet *sheet);

void sheet_add(struct sheet *sheet, const json_t *answer);
/* Brings the file up to date, unless it holds anything else than the first of these answers. */
bool sheet_save(struct sheet *sheet, struct bs_error *error);

#endif
