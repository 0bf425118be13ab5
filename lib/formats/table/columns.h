/* What the columns of a table hold, by their headings. */
#ifndef BS_FORMATS_TABLE_COLUMNS_H
#define BS_FORMATS_TABLE_COLUMNS_H

#include "formats/table/heading.h"
#include "formats/table/table.h"

/* The heading of a column, or an empty one that is not `present`. */
struct bs_heading bs_column_heading(const struct bs_table *table, size_t column);
/* Its text, for messages. */
const char *bs_column_name(const struct bs_table *table, size_t column);

/* The column that best holds one of the BS_ONLY() quantities: one whose words are all known, which
 * has none of the `avoided` marks, and which is the first end of a section. */
struct bs_heading bs_column_pick(const struct bs_table *table, unsigned quantities,
                                 unsigned avoided);
/* Fails, naming it, if the column that was picked has a rival, or words that are not known. */
bool bs_column_check(const struct bs_table *table, const struct bs_heading *heading,
                     struct bs_error *error);
/* The column that holds the same at the other end of a section: d2 for d1. */
struct bs_heading bs_column_other_end(const struct bs_table *table,
                                      const struct bs_heading *heading);

/* Fails for a row that is longer than a header which is not in a comment. */
bool bs_columns_check_rows(const struct bs_table *table, struct bs_error *error);

/* Whether the column has a heading that is more than a label, and is none of those that `used`
 * lists up to a NULL. */
bool bs_column_is_unused(const struct bs_table *table, size_t column,
                         const struct bs_heading *const *used);

#endif
