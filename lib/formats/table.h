/* The one reader of tables, as people and spreadsheets write them; docs/files.md lists the forms.
 */
#ifndef BS_FORMATS_TABLE_H
#define BS_FORMATS_TABLE_H

#include "base/error.h"

#include <stddef.h>

struct bs_table {
    char *path;
    char separator;
    size_t column_count, row_count;
    char **cells;  /* row after row, trimmed */
    size_t *lines; /* where each row starts in the file, from 1 */
};

/* Reads the columns that `names` lists up to a NULL, in that order, from below the first line that
 * names them all. Case, spaces and punctuation in the header do not count. */
bool bs_table_read(const char *path, const char *const *names, struct bs_table *table,
                   struct bs_error *error);
/* The same for text from bs_text_read(), whose first line has that number in messages. */
bool bs_table_parse(const char *path, const char *text, size_t first_line, const char *const *names,
                    struct bs_table *table, struct bs_error *error);
/* Harmless on a zeroed table. */
void bs_table_clear(struct bs_table *table);

const char *bs_table_text(const struct bs_table *table, size_t row, size_t column);

/* A whole column, since its other values may tell what "1,250" means; free() it. Each value may
 * end with `unit`. */
double *bs_table_numbers(const struct bs_table *table, size_t column, const char *unit,
                         struct bs_error *error);

/* The path of a file that a table in `folder` names, with Windows backslashes or not; free() it. */
char *bs_table_listed_path(const char *folder, const char *name);

/* Puts the file's name and the row's line before the error's message. */
void bs_table_blame(const struct bs_table *table, size_t row, struct bs_error *error);

#endif
