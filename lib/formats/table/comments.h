/* What the comments and titles above a table say of its columns. */
#ifndef BS_FORMATS_TABLE_COMMENTS_H
#define BS_FORMATS_TABLE_COMMENTS_H

#include "formats/table/heading.h"
#include "formats/table/table.h"

enum {
    BS_COMMENT_WORDS_SIZE = 64
};

/* What they say of the quantities, as in "all dimensions in mm" or "phase in radians": their unit
 * and marks, and in `mentions` which of them are named. Clauses with unknown words count only if
 * `doubtful`. `column` is the line of the last one that counted. */
struct bs_heading bs_comments_on(const struct bs_table *table, unsigned quantities, bool doubtful);
/* The same above a table of holes, where "hole diameters" means a column. */
struct bs_heading bs_comments_on_holes(const struct bs_table *table, unsigned quantities);

/* The line of the first clause that has the mark and gives no figure, whatever its other words; or
 * 0. Unless `quantities` is 0, it must name one of them too. */
size_t bs_comment_with(const struct bs_table *table, enum bs_mark mark, unsigned quantities);

/* The words with which a comment describes the second column, as in "column 2: ID". They are
 * empty if there are none. Gives the comment's line. */
size_t bs_comment_on_second_column(const struct bs_table *table,
                                   char words[static BS_COMMENT_WORDS_SIZE]);

/* The line just above the rows, if it has `count` cells and so may be a header in words that are
 * not known; or 0. */
size_t bs_comment_cells(const struct bs_table *table, char (*cells)[BS_COMMENT_WORDS_SIZE],
                        size_t count);

/* Headings from a line of prose, such as "Format: position (m) and inner diameter (m)". Gives how
 * many, or 0 unless the first is a place or a frequency. free() each. */
size_t bs_comment_headings(const char *line, char **headings, size_t most);

#endif
