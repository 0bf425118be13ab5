/* Text into rows of cells, for the table reader's own use. */
#ifndef BS_FORMATS_TABLE_ROWS_H
#define BS_FORMATS_TABLE_ROWS_H

#include "formats/table/table.h"

enum {
    MOST_COLUMNS = 1024,
    MOST_TITLE_LINES = 1000,
    MOST_NAMES = 24,
    NOWHERE = MOST_COLUMNS,
};

struct cursor {
    const char *at;
    size_t line;
    char separator; /* a space stands for any run of blanks */
};

struct row {
    char *cells[MOST_COLUMNS];
    size_t count; /* without empty cells at the end */
    size_t line;
};

/* Replaces what the row held. */
bool bs_table_read_row(struct cursor *cursor, struct row *row, struct bs_error *error);
void bs_table_clear_row(struct row *row);
void bs_table_skip_line(struct cursor *cursor);

/* A spreadsheet's "#N/A" or "#DIV/0!". */
bool bs_table_is_failed_cell(const char *text);
/* Whether the line is a row whose label only looks like a comment: "#37 bell," or "*thumb,". */
bool bs_table_starts_with_label(const char *line);

/* Between blanks, "radius (mm)" is one heading. */
void bs_table_join_brackets(struct row *row);
/* Puts the words after the cell's own; a unit gets brackets. */
void bs_table_append_words(char **cell, const char *words);
/* Takes over the headings, and parses them. */
void bs_table_set_headings(struct bs_table *table, struct row *header);

/* Where a header has each name that a reader asks for. */
struct header {
    size_t places[MOST_NAMES];
    double factors[MOST_NAMES];
    const char *units[MOST_NAMES];
    size_t width, named;
    bool whole; /* it has all that are needed */
};

/* The first cell from there on with the name's letters and digits; or the row's count. */
size_t bs_table_find_name(const struct row *row, size_t from, const char *name);
void bs_table_parse_names(const char *const *names, struct bs_heading *meanings);
/* Fails for a name that two columns have, or that one nearly has. */
bool bs_table_place_names(const struct row *row, const char *const *names,
                          const struct bs_heading *meanings, struct header *header,
                          struct bs_error *error);
/* The columns that were taken under other words, or left out; empty if none. free() it. */
char *bs_table_describe_names(const struct row *row, const char *const *names,
                              const struct header *header);

/* With either decimal mark. NaN counts, since programs write it among numbers. */
bool bs_table_looks_numeric(const char *text);
/* Notes which decimal marks the whole table uses. */
void bs_table_find_habits(struct bs_table *table);

#endif
