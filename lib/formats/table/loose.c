/* Tables of numbers as programs write them: with comments, and often with no header to show the
 * separator, which is then the one that turns the most lines into numbers. */
#include "formats/table/rows.h"

#include "base/memory.h"
#include "formats/table/comments.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define SEPARATORS ";\t| ,"
#define MOST_CELLS ((size_t)1 << 23)

enum {
    MOST_NUMERIC_TITLES = 8,
    VOTING_LINES = 200,
};

struct parser {
    struct cursor body;
    struct row header, row;
    struct row title; /* the last line above rows that have no header */
    bool commented_header;
    char header_separator;
    bool by_place; /* an empty cell is a missing value, and not just more space */
};

/* The length of the marks that make a line a comment. */
static size_t comment_marks(const char *line)
{
    size_t blanks = strspn(line, " \t"), marks = strspn(line + blanks, "#*%/!`");
    return marks && !bs_table_is_failed_cell(line + blanks + marks - 1) ? blanks + marks : 0;
}

static void remove_cell(struct row *row, size_t index)
{
    free(row->cells[index]);
    memmove(row->cells + index, row->cells + index + 1, (--row->count - index) * sizeof(char *));
}

static void close_gaps(struct row *row)
{
    for (size_t i = row->count; i-- > 0;)
        if (!*row->cells[i])
            remove_cell(row, i);
}

/* Reads the line without moving the cursor. */
static bool peek(struct cursor cursor, char separator, struct row *row)
{
    struct bs_error ignored;
    cursor.separator = separator;
    return bs_table_read_row(&cursor, row, &ignored);
}

/* A title may hold numbers too, but seldom starts with two. */
static bool holds_numbers(const struct row *row, bool anywhere)
{
    size_t numbers = 0;
    for (size_t i = 0; i < row->count && numbers < 2; i++) {
        if (bs_table_looks_numeric(row->cells[i]))
            numbers++;
        else if (*row->cells[i] && !anywhere)
            return false;
    }
    return numbers == 2;
}

static bool is_data(struct parser *parser, struct cursor cursor)
{
    for (const char *separator = SEPARATORS; *separator; separator++)
        if (peek(cursor, *separator, &parser->row) && holds_numbers(&parser->row, false))
            return true;
    return false;
}

/* Between blanks, these are parts of a title or of other cells: "Frequency response", "at 1 kHz",
 * "Frequency,0 deg". */
static bool is_never_heading(const char *cell)
{
    const char *comma = strpbrk(cell, ",;");
    return !strcasecmp(cell, "response") || bs_table_looks_numeric(cell) ||
           (comma && isalnum((unsigned char)comma[1]) && !strpbrk(cell, "(["));
}

/* Prose can hold two known words, so a comment must have no others, and other text few. In a plain
 * row, a quantity with a strange unit counts too, so that it can be refused by name. */
static bool is_header(struct row *row, char separator, bool commented)
{
    if (separator == ' ')
        bs_table_join_brackets(row);
    size_t known = 0, unknown = 0;
    for (size_t i = 0; i < row->count; i++) {
        const char *cell = row->cells[i];
        if (separator == ' ' && is_never_heading(cell))
            return false;
        if (!*cell)
            continue;
        struct bs_heading heading = bs_heading_parse(bs_table_looks_numeric(cell) ? "" : cell);
        bool odd_unit =
            !commented && heading.quantity && heading.strange_unit && !heading.measurement;
        ++*(odd_unit || bs_heading_is_known(&heading) ? &known : &unknown);
    }
    return known >= 2 && (commented ? unknown == 0 : separator != ' ' || unknown <= known);
}

/* "Hz, dB" is a header only where there is no other. */
static bool names_a_quantity(const struct row *row)
{
    for (size_t i = 0; i < row->count; i++)
        if (!bs_heading_parse(row->cells[i]).inferred)
            return true;
    return false;
}

static void take_header(struct parser *parser, struct cursor cursor)
{
    size_t marks = comment_marks(cursor.at);
    cursor.at += marks;
    const char *bar = cursor.at + strcspn(cursor.at, "|\n");
    bool modulus = *bar == '|' && bar[1] && strchr("ZzYHP", bar[1]); /* "|Z|" */
    for (const char *separator = modulus ? ";\t, |" : ";\t|, "; *separator; separator++) {
        if (!peek(cursor, *separator, &parser->row) || !is_header(&parser->row, *separator, marks))
            continue;
        if (parser->header.count && !names_a_quantity(&parser->row))
            return;
        struct bs_error ignored;
        cursor.separator = *separator;
        bs_table_read_row(&cursor, &parser->header, &ignored);
        is_header(&parser->header, *separator, marks);
        parser->commented_header = marks;
        parser->body = cursor;
        return;
    }
}

/* A comment of units, with one for each heading. */
static bool take_commented_units(struct parser *parser, struct cursor cursor)
{
    struct row *row = &parser->row, *header = &parser->header;
    cursor.at += comment_marks(cursor.at);
    bool units =
        header->count && peek(cursor, parser->body.separator, row) && row->count == header->count;
    for (size_t i = 0; units && i < row->count; i++)
        units = !row->cells[i][strspn(row->cells[i], "-[]()")] || bs_heading_is_unit(row->cells[i]);
    for (size_t i = 0; units && i < row->count; i++)
        bs_table_append_words(&header->cells[i], row->cells[i]);
    return units;
}

/* The last above the rows, but a comment never takes the place of a plain one. */
static void find_header(struct parser *parser)
{
    size_t data_lines = 0;
    for (struct cursor cursor = parser->body; *cursor.at && cursor.line <= MOST_TITLE_LINES;
         bs_table_skip_line(&cursor)) {
        bool plain_header = parser->header.count && !parser->commented_header;
        bool comment = comment_marks(cursor.at);
        if (comment && (data_lines || take_commented_units(parser, cursor) || plain_header))
            continue;
        if (comment || !is_data(parser, cursor))
            take_header(parser, cursor);
        else if (parser->header.count || ++data_lines > MOST_NUMERIC_TITLES)
            return;
    }
}

static size_t count_votes(struct parser *parser, char separator)
{
    struct cursor cursor = parser->body;
    size_t votes = 0;
    for (size_t lines = 0; *cursor.at && lines < VOTING_LINES; bs_table_skip_line(&cursor)) {
        if (comment_marks(cursor.at) || *cursor.at == '\n')
            continue;
        lines++;
        votes += peek(cursor, separator, &parser->row) &&
                 holds_numbers(&parser->row, parser->header.count && separator != ' ');
    }
    return votes;
}

static void cut_remarks(char *text)
{
    for (bool in_row = false; *text; text++) {
        if (*text == '#' && in_row && strncmp(text, "#N/A", 4) != 0)
            memset(text, ' ', strcspn(text, "\n"));
        in_row = *text != '\n' && (in_row || isdigit((unsigned char)*text));
    }
}

static void choose_separator(struct parser *parser, char *text)
{
    char headers = parser->header_separator;
    bool plain_header = parser->header.count && !parser->commented_header;
    if (!plain_header || headers == ' ')
        cut_remarks(text + (parser->body.at - text));
    size_t most_votes = count_votes(parser, headers);
    for (const char *separator = SEPARATORS; *separator; separator++) {
        size_t votes = count_votes(parser, *separator);
        if (votes > most_votes && (!plain_header || !most_votes || strchr(" \t", headers))) {
            most_votes = votes;
            parser->body.separator = *separator;
        }
    }
    char chosen = parser->body.separator;
    parser->by_place =
        parser->header.count && chosen == headers && (plain_header || chosen != '\t');
    if (!parser->by_place)
        close_gaps(&parser->header);
}

static void widen(struct bs_table *table, size_t columns, size_t room)
{
    char **cells = bs_alloc(room * columns, sizeof *cells);
    for (size_t row = 0; table->cells && row < table->row_count; row++)
        memcpy(cells + row * columns, table->cells + row * table->column_count,
               table->column_count * sizeof *cells);
    free(table->cells);
    table->cells = cells;
    table->column_count = columns;
    table->lines = bs_resize(table->lines, room, sizeof *table->lines);
}

/* Takes over the row's cells. */
static bool add_row(struct bs_table *table, size_t *room, struct row *row, struct bs_error *error)
{
    size_t columns = BS_MAX(table->column_count, row->count);
    if ((table->row_count + 1) * columns > MOST_CELLS)
        return bs_fail(error, BS_BAD_DATA, "more than %zu cells", MOST_CELLS);
    bool full = table->row_count == *room;
    *room = full ? 2 * *room + 16 : *room;
    if (full || columns > table->column_count)
        widen(table, columns, *room);
    memcpy(table->cells + table->row_count * columns, row->cells, row->count * sizeof(char *));
    table->lines[table->row_count++] = row->line;
    row->count = 0;
    return true;
}

static bool starts_with_digit(const char *cell)
{
    return isdigit((unsigned char)cell[strspn(cell, "+-.,'")]);
}

static bool is_all_words(const struct row *row)
{
    for (size_t i = 0; i < row->count; i++)
        if (starts_with_digit(row->cells[i]) || bs_table_is_nan(row->cells[i]))
            return false;
    return true;
}

/* Where tables were joined, the header comes again; in other units, it is no number. */
static bool repeats_header(struct parser *parser)
{
    struct row *row = &parser->row, *header = &parser->header;
    if (!is_header(row, parser->body.separator, false) || !names_a_quantity(row) ||
        row->count != header->count)
        return false;
    for (size_t i = 0; i < row->count; i++) {
        struct bs_heading again = bs_heading_parse(row->cells[i]),
                          first = bs_heading_parse(header->cells[i]);
        if (again.quantity != first.quantity || (again.dimension && again.scale != first.scale))
            return false;
    }
    return true;
}

static bool is_total(const struct row *row)
{
    static const char *const words[] = {"total", "subtotal", "sum", "gesamt", "summe"};
    const char *label = "";
    for (size_t i = 0; !*label && i < row->count; i++)
        label = row->cells[i];
    for (size_t i = 0; i < BS_COUNT(words); i++)
        if (!strncasecmp(label, words[i], strlen(words[i])) &&
            strchr(" :s", label[strlen(words[i])]))
            return true;
    return false;
}

/* False for titles, a line of units under the header, rules, totals and a repeated header. */
static bool is_wanted(struct parser *parser, const struct bs_table *table)
{
    struct row *row = &parser->row, *header = &parser->header;
    if (row->count == 0 || (parser->by_place && !strncmp(row->cells[0], "# ", 2)) ||
        (table->row_count && is_total(row)))
        return false;
    if (table->row_count == 0 && !header->count && !holds_numbers(row, false)) {
        bs_table_clear_row(&parser->title);
        parser->title = *row;
        row->count = 0;
        return false;
    }
    if (!header->count || !is_all_words(row))
        return true;
    if (repeats_header(parser))
        return false;
    if (table->row_count || row->count > header->count)
        return true;
    for (size_t i = 0; i < row->count; i++)
        bs_table_append_words(&header->cells[i], row->cells[i]);
    return false;
}

/* A mistyped first row must not pass for a title: "2O 0.5", "l0 0.5", "#N/A 0.5", or a lone "10"
 * above a row of 20 Hz. */
static bool is_bad_row(const struct row *title, const struct bs_table *table)
{
    const char *first = title->cells[0];
    size_t width = bs_table_width(table, 0);
    if (title->count < width && bs_table_looks_numeric(first)) {
        double value = strtod(first, NULL);
        return fabs(value) <= fabs(strtod(bs_table_text(table, 0, 0), NULL)) &&
               value != (double)table->row_count;
    }
    bool failed = *first == '#' || !strcasecmp(first, "n/a") || !strcasecmp(first, "na") ||
                  !strcasecmp(first + (*first == '-'), "inf");
    bool mistyped = !first[strspn(first, "0123456789.,+-?oOlI")];
    return title->count == width &&
           (starts_with_digit(first) ||
            ((failed || mistyped) && bs_table_looks_numeric(title->cells[1])));
}

static bool judge_title(struct parser *parser, struct bs_table *table, struct bs_error *error)
{
    const struct row *title = &parser->title;
    if (!table->row_count || !title->count)
        return true;
    if (is_bad_row(title, table)) {
        parser->row.line = title->line;
        return bs_fail(
            error, BS_BAD_DATA,
            "a value is not a number, or is missing; if this is a title, put '#' before it");
    }
    table->strange_header_line = title->count == bs_table_width(table, 0) ? title->line : 0;
    for (size_t i = 0, used = 0; i < title->count && used < sizeof table->strange_header; i++)
        used += (size_t)snprintf(table->strange_header + used, sizeof table->strange_header - used,
                                 "%s'%.30s'", i ? ", " : "", title->cells[i]);
    return true;
}

/* In a column of numbers, "#300" is a row that was put out of use. */
static bool is_comment(const struct parser *parser, const struct bs_table *table)
{
    const char *line = parser->body.at;
    if (parser->by_place && !parser->commented_header && bs_table_starts_with_label(line)) {
        struct bs_heading first = bs_heading_parse(*parser->header.cells);
        if (!bs_heading_is_known(&first) &&
            !(table->row_count && bs_table_looks_numeric(bs_table_text(table, 0, 0))))
            return false;
    }
    return comment_marks(line) || (*line == ';' && parser->body.separator != ';');
}

static bool read_body(struct parser *parser, struct bs_table *table, struct bs_error *error)
{
    struct cursor *cursor = &parser->body;
    struct row *row = &parser->row;
    size_t room = 0;
    while (*cursor->at) {
        bool title =
            !table->row_count && !parser->header.count && !peek(*cursor, cursor->separator, row);
        if (title || is_comment(parser, table)) {
            bs_table_skip_line(cursor);
            continue;
        }
        if (!bs_table_read_row(cursor, row, error))
            return false;
        if (!parser->by_place)
            close_gaps(row);
        if (is_wanted(parser, table) && !add_row(table, &room, row, error))
            return false;
    }
    if (parser->header.count > table->column_count)
        widen(table, parser->header.count, room);
    return judge_title(parser, table, error);
}

/* A header between blanks or in a comment may be a title, or have headings of several words. */
static bool is_header_in_doubt(const struct parser *parser, const struct bs_table *table,
                               bool *droppable)
{
    const struct row *header = &parser->header;
    bool all_known = true, any_axis = false;
    for (size_t i = 0; i < header->count; i++) {
        struct bs_heading heading = bs_heading_parse(header->cells[i]);
        all_known = all_known && bs_heading_is_known(&heading);
        any_axis = any_axis || BS_ONLY(heading.quantity) & (BS_AXES | BS_ONLY(BS_FREQUENCY));
    }
    bool fits = header->count == bs_table_width(table, 0);
    bool loose = parser->commented_header || parser->header_separator == ' ';
    *droppable = loose && !any_axis && (parser->commented_header || !fits);
    return !header->count || (loose && !(fits && all_known));
}

/* From the last line above the rows that names as many columns as they have. */
static bool find_prose_header(struct parser *parser, struct bs_table *table)
{
    struct row *row = &parser->row;
    size_t width = bs_table_width(table, 0), line = 1;
    bool segments = table->column_count >= 4, found = false;
    for (const char *at = table->comments; *at && line <= MOST_TITLE_LINES;
         at += strcspn(at, "\n") + 1, line++) {
        if ((line == table->strange_header_line && table->separator != ' ') ||
            (parser->header.count && !found && line != parser->header.line))
            continue;
        bs_table_clear_row(row);
        row->count = bs_comment_headings(at + comment_marks(at), row->cells,
                                         BS_MAX(width, segments ? 5 : 0));
        if (row->count != width &&
            !(segments && row->count >= 4 && row->count <= table->column_count &&
              bs_heading_parse(*row->cells).marks & BS_ENDS))
            continue;
        found = true;
        row->line = line;
        bs_table_clear_row(&parser->header);
        parser->header = *row;
        row->count = 0;
    }
    return found;
}

static void settle_header(struct parser *parser, const char *text, struct bs_table *table)
{
    struct cursor cursor = {text, 1, ' '};
    while (*cursor.at && cursor.line < table->lines[0])
        bs_table_skip_line(&cursor);
    table->comments = bs_format("%.*s", (int)(cursor.at - text), text);
    bool droppable = false;
    if (is_header_in_doubt(parser, table, &droppable))
        table->prose_header = find_prose_header(parser, table);
    if (droppable && !table->prose_header)
        bs_table_clear_row(&parser->header);
    if (!parser->header.count)
        return;
    table->commented_header = parser->commented_header || table->prose_header;
    table->strange_header_line = 0;
    /* The header, and a plain row of units under it, are no comments. */
    size_t line = 1;
    for (char *at = table->comments; *at; at += strcspn(at, "\n") + 1, line++)
        if (line == parser->header.line || (line > parser->header.line && !comment_marks(at)))
            memset(at, ' ', strcspn(at, "\n"));
    bs_table_set_headings(table, &parser->header);
}

bool bs_table_parse_loose(const char *path, char *text, struct bs_table *table,
                          struct bs_error *error)
{
    struct parser *parser = bs_alloc(1, sizeof *parser);
    parser->body = (struct cursor){text, 1, *SEPARATORS};
    find_header(parser);
    parser->header_separator = parser->body.separator;
    choose_separator(parser, text);
    *table = (struct bs_table){.path = bs_copy_text(path), .separator = parser->body.separator};
    bool ok = read_body(parser, table, error);
    if (ok && table->row_count)
        settle_header(parser, text, table);
    if (ok) {
        bs_table_find_habits(table);
    } else {
        bs_error_prefix(error, "%s: line %zu", path, parser->row.line);
        bs_table_clear(table);
    }
    bs_table_clear_row(&parser->header);
    bs_table_clear_row(&parser->title);
    bs_table_clear_row(&parser->row);
    free(parser);
    return ok;
}
