/* Tables of words and numbers under a header, which shows the separator. */
#include "formats/table/rows.h"

#include "base/memory.h"

#include <ctype.h>
#include <string.h>

enum {
    MOST_ROWS = 4096
};

static void make_spaces_plain(char *text)
{
    char *out = text;
    for (const char *in = text; *in; in++) {
        bool no_break = !strncmp(in, "\u00a0", 2);
        *out++ = (char)(no_break ? ' ' : *in);
        in += no_break;
    }
    *out = '\0';
}

/* Not a sharp, which follows a note's letter; nor that of "Hole #," or "#N/A". */
static bool starts_remark(const char *line, size_t at)
{
    return line[at] == '#' && !(at > 0 && isalpha((unsigned char)line[at - 1])) &&
           !(at > 0 && line[at + 1] && strchr(",;", line[at + 1])) &&
           !bs_table_is_failed_cell(line + at);
}

static void blank_remarks(char *text)
{
    for (char *line = text; *line; line += strspn(line, "\n")) {
        size_t length = strcspn(line, "\n"), start = strspn(line, " \t\"");
        if (bs_table_starts_with_label(line + start)) {
            line += length;
            continue;
        }
        if (line[start] == '*' || line[start] == '!' || line[start] == '%' || line[start] == '#' ||
            !strncmp(line + start, "//", 2))
            memset(line, ' ', length);
        bool quoted = false;
        for (size_t i = 0; i < length; i++) {
            quoted ^= line[i] == '"';
            if (!quoted && starts_remark(line, i))
                memset(line + i, ' ', length - i);
        }
        line += length;
    }
}

static bool read_row(struct cursor *cursor, struct row *row, struct bs_error *error)
{
    if (!bs_table_read_row(cursor, row, error))
        return false;
    if (cursor->separator == ' ' && row->count && isalpha((unsigned char)*row->cells[0]))
        bs_table_join_brackets(row);
    return true;
}

/* Whether no row is longer than the header, and if `exactly`, none is shorter. */
static bool rows_fit(struct cursor cursor, size_t columns, bool exactly, struct row *row)
{
    struct bs_error ignored;
    while (*cursor.at)
        if (!read_row(&cursor, row, &ignored) || row->count > columns ||
            (exactly && row->count && row->count < columns))
            return false;
    return true;
}

/* Moves the cursor past the header. Tabs and spaces are mixed freely, so tabs alone separate only
 * where blanks give rows of unequal length, as they do for an empty cell. */
static bool take_header(struct cursor *cursor, bs_header_test *is_header, struct row *header,
                        struct row *scratch)
{
    static const char separators[] = ";,| \t ";
    for (size_t i = 0; separators[i]; i++) {
        struct cursor body = {cursor->at, cursor->line, separators[i]};
        struct bs_error ignored;
        if (!read_row(&body, header, &ignored) || !is_header(header->cells, header->count))
            continue;
        if ((i == 3 || i == 4) && !rows_fit(body, header->count, i == 3, scratch))
            continue;
        *cursor = body;
        return true;
    }
    bs_table_clear_row(header);
    return false;
}

static bool is_wanted(const struct row *row, const struct row *header)
{
    bool repeats = row->count == header->count, rule = true;
    for (size_t i = 0; i < row->count; i++) {
        repeats = repeats && !strcmp(row->cells[i], header->cells[i]);
        rule = rule && !row->cells[i][strspn(row->cells[i], "-=_:")];
    }
    return !repeats && !rule;
}

static bool read_body(struct cursor cursor, const struct row *header, struct row *row,
                      struct bs_table *table, struct bs_error *error)
{
    size_t columns = table->column_count;
    while (*cursor.at) {
        if (!read_row(&cursor, row, error))
            return false;
        if (!is_wanted(row, header))
            continue;
        if (row->count > columns)
            return bs_fail(error, BS_BAD_DATA, "%zu values are too many for %zu columns",
                           row->count, columns);
        if (table->row_count == MOST_ROWS)
            return bs_fail(error, BS_RANGE, "more than %d rows", MOST_ROWS);
        table->cells = bs_resize(table->cells, (table->row_count + 1) * columns, sizeof(char *));
        table->lines = bs_resize(table->lines, table->row_count + 1, sizeof *table->lines);
        for (size_t i = 0; i < columns; i++)
            table->cells[table->row_count * columns + i] = i < row->count ? row->cells[i] : NULL;
        table->lines[table->row_count++] = row->line;
        row->count = 0;
    }
    return true;
}

/* With no other header, the last comment above the rows that would make one. */
static bool uncomment_header(char *text, const char *comments, bs_header_test *is_header,
                             struct row *header, struct row *scratch)
{
    size_t blank = strspn(text, " \t\n");
    for (size_t at = blank; at-- > 0;) {
        if (at && comments[at - 1] != '\n')
            continue;
        size_t start = at + strspn(comments + at, " \t#%*/"),
               length = strcspn(comments + start, "\n");
        if (start + length > blank)
            continue;
        memcpy(text + start, comments + start, length);
        struct cursor cursor = {text + at, 1, ' '};
        if (take_header(&cursor, is_header, header, scratch))
            return true;
        memset(text + start, ' ', length);
    }
    return false;
}

static struct cursor find_header(const char *text, bs_header_test *is_header, struct row *header,
                                 struct row *scratch)
{
    struct cursor cursor = {text, 1, ' '};
    while (*cursor.at && !take_header(&cursor, is_header, header, scratch))
        bs_table_skip_line(&cursor);
    return cursor;
}

bool bs_table_parse_words(const char *path, char *text, bs_header_test *is_header,
                          size_t bare_columns, struct bs_table *table, struct bs_error *error)
{
    struct row *header = bs_alloc(2, sizeof *header), *row = header + 1;
    make_spaces_plain(text);
    char *comments = bs_copy_text(text);
    blank_remarks(text);
    struct cursor cursor = find_header(text, is_header, header, row);
    if (!header->count && uncomment_header(text, comments, is_header, header, row))
        cursor = find_header(text, is_header, header, row);
    size_t first_line = 1, blanks = strspn(text, " \t\n");
    for (size_t i = 0; i < blanks; i++)
        first_line += text[i] == '\n';
    struct cursor titles = {text, 1, ' '};
    while (header->count && titles.line < header->line)
        bs_table_skip_line(&titles);
    comments[header->count ? (size_t)(titles.at - text) : blanks] = '\0';
    if (!header->count)
        cursor = (struct cursor){text, 1, ' '};
    if (!isdigit((unsigned char)text[blanks + strspn(text + blanks, "+-.")]))
        bare_columns = 0;
    *table = (struct bs_table){.path = bs_copy_text(path),
                               .separator = cursor.separator,
                               .comments = comments,
                               .column_count = header->count ? header->count : bare_columns,
                               .header_line = header->count  ? header->line
                                              : text[blanks] ? first_line
                                                             : 0};
    bool ok = !table->column_count || read_body(cursor, header, row, table, error);
    if (ok && header->count)
        bs_table_set_headings(table, header);
    if (ok) {
        bs_table_find_habits(table);
    } else {
        bs_error_prefix(error, "%s: line %zu", path, row->line);
        bs_table_clear(table);
    }
    bs_table_clear_row(header);
    bs_table_clear_row(row);
    free(header);
    return ok;
}
