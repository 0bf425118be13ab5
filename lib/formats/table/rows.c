#include "formats/table/rows.h"

#include "base/memory.h"
#include "formats/table/heading.h"

#include <ctype.h>
#include <string.h>

void bs_table_clear_row(struct row *row)
{
    while (row->count)
        free(row->cells[--row->count]);
}

static char *copy_trimmed(const char *start, const char *end)
{
    static const char no_break_space[] = "\xc2\xa0";
    while (start < end) {
        if (isspace((unsigned char)*start))
            start++;
        else if (isspace((unsigned char)end[-1]))
            end--;
        else if (end - start >= 2 && !memcmp(start, no_break_space, 2))
            start += 2;
        else if (end - start >= 2 && !memcmp(end - 2, no_break_space, 2))
            end -= 2;
        else
            break;
    }
    return bs_allocated(strndup(start, (size_t)(end - start)));
}

static void skip_blanks(struct cursor *cursor)
{
    cursor->at += strspn(cursor->at, cursor->separator == '\t' ? " " : " \t");
}

/* NULL if the quote is never closed. */
static char *read_quoted(struct cursor *cursor)
{
    const char *start = cursor->at + 1, *end = start;
    while ((end = strchr(end, '"')) && end[1] == '"')
        end += 2;
    if (!end)
        return NULL;
    for (; cursor->at <= end; cursor->at++)
        cursor->line += *cursor->at == '\n';
    char *cell = copy_trimmed(start, end), *out = cell;
    for (const char *in = cell; *in; in += *in == '"' ? 2 : 1)
        *out++ = *in;
    *out = '\0';
    return cell;
}

/* Leaves the cursor at what ends the cell; NULL if its quotes are wrong. */
static char *read_cell(struct cursor *cursor)
{
    const char ends[] = {'\n', cursor->separator, cursor->separator == ' ' ? '\t' : '\0', '\0'};
    skip_blanks(cursor);
    const char *start = cursor->at;
    if (*start != '"') {
        cursor->at += strcspn(start, ends);
        return copy_trimmed(start, cursor->at);
    }
    char *cell = read_quoted(cursor);
    if (cursor->separator != ' ')
        skip_blanks(cursor);
    if (strchr(ends, *cursor->at))
        return cell;
    free(cell);
    return NULL;
}

bool bs_table_read_row(struct cursor *cursor, struct row *row, struct bs_error *error)
{
    bs_table_clear_row(row);
    row->line = cursor->line;
    for (bool more = true; more;) {
        if (row->count == MOST_COLUMNS)
            return bs_fail(error, BS_BAD_DATA, "more than %d columns", MOST_COLUMNS);
        char *cell = read_cell(cursor);
        if (!cell)
            return bs_fail(error, BS_BAD_DATA,
                           "column %zu: a quote is not closed at the cell's end", row->count + 1);
        row->cells[row->count++] = cell;
        more = *cursor->at && *cursor->at != '\n';
        cursor->at += *cursor->at != '\0';
    }
    cursor->line++;
    while (row->count && !*row->cells[row->count - 1])
        free(row->cells[--row->count]);
    return true;
}

void bs_table_skip_line(struct cursor *cursor)
{
    cursor->at += strcspn(cursor->at, "\n");
    cursor->at += *cursor->at != '\0';
    cursor->line++;
}

bool bs_table_is_failed_cell(const char *text)
{
    size_t capitals = *text == '#' ? strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0") : 0;
    return !strncmp(text, "#N/A", 4) ||
           (capitals >= 3 && strchr("!?", text[1 + capitals]) && text[1 + capitals]);
}

bool bs_table_starts_with_label(const char *line)
{
    size_t length = strcspn(line, ",;\t\"\n");
    bool marked = (*line == '#' && isdigit((unsigned char)line[1])) ||
                  (*line == '*' && isalnum((unsigned char)line[1]));
    return marked && line[length] && line[length] != '\n' && line[length + 1] != ' ';
}

void bs_table_append_words(char **cell, const char *words)
{
    if (!*words)
        return;
    bool bare_unit = **cell && !strchr("([", *words) && bs_heading_is_unit(words);
    char *joined = bs_format(bare_unit ? "%s (%s)" : "%s %s", *cell, words);
    free(*cell);
    *cell = joined;
}

void bs_table_join_brackets(struct row *row)
{
    size_t kept = 0;
    for (size_t i = 0; i < row->count; i++) {
        char *cell = row->cells[i];
        if (kept &&
            (*cell == '(' || *cell == '[' || (strpbrk(cell, ")]") && !strpbrk(cell, "([")))) {
            char *joined = bs_format("%s %s", row->cells[kept - 1], cell);
            free(row->cells[kept - 1]);
            free(cell);
            row->cells[kept - 1] = joined;
        } else {
            row->cells[kept++] = cell;
        }
    }
    row->count = kept;
}

void bs_table_set_headings(struct bs_table *table, struct row *header)
{
    table->headings = bs_alloc(table->column_count, sizeof *table->headings);
    table->meanings = bs_alloc(table->column_count, sizeof *table->meanings);
    for (size_t i = 0; i < table->column_count; i++) {
        table->headings[i] = i < header->count ? header->cells[i] : bs_copy_text("");
        table->meanings[i] = bs_heading_parse(table->headings[i]);
        table->meanings[i].present = *table->headings[i];
        table->meanings[i].column = i;
    }
    header->count = 0;
}
