/* What the columns of a table hold, by their headings and by the comments above them. */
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

/* What the comments and titles say of the quantities, as in "all dimensions in mm" or "phase in
 * radians": their unit and marks, and in `mentions` which of them are named. Clauses with unknown
 * words count only if `doubtful`. `column` is the line of the last one that counted. */
struct bs_heading bs_comments_on(const struct bs_table *table, unsigned quantities, bool doubtful);

/* The words with which a comment describes the second column, as in "column 2: ID". They are
 * cut at 63 bytes, and empty if there are none. Gives the comment's line. */
size_t bs_comment_on_second_column(const struct bs_table *table, char words[static 64]);

/* Headings from a line of prose, such as "Format: position (m) and inner diameter (m)". Gives how
 * many, or 0 unless the first is a place or a frequency. free() each. */
size_t bs_comment_headings(const char *line, char **headings, size_t most);

#endif
