#include "formats/table/columns.h"

#include "base/memory.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum {
    MOST_COMMENT_LINES = 100
};

struct bs_heading bs_column_heading(const struct bs_table *table, size_t column)
{
    return table->meanings && column < table->column_count
               ? table->meanings[column]
               : (struct bs_heading){.unit = "", .column = column};
}

const char *bs_column_name(const struct bs_table *table, size_t column)
{
    return table->headings && column < table->column_count ? table->headings[column] : "";
}

/* Of the marks of a section's ends; a heading with none comes after "d0" and before "d1". */
static int end_order(const struct bs_heading *heading)
{
    return heading->marks & (BS_END | BS_OUT) ? 3
           : heading->marks & BS_NUMBER_ONE   ? 2
                                              : !(heading->marks & BS_START);
}

/* The least is the best. */
static int demerit(const struct bs_heading *heading, unsigned avoided)
{
    return (heading->marks & avoided ? 4096 : 0) + (heading->strange_unit ? 2048 : 0) +
           (*heading->strange ? 1024 : 0) + (heading->marks & BS_WEAK ? 512 : 0) +
           4 * (int)heading->quantity + end_order(heading);
}

struct bs_heading bs_column_pick(const struct bs_table *table, unsigned quantities,
                                 unsigned avoided)
{
    struct bs_heading best = {.unit = ""};
    for (size_t column = 0; table->meanings && column < table->column_count; column++) {
        const struct bs_heading *each = &table->meanings[column];
        if (!(BS_ONLY(each->quantity) & quantities))
            continue;
        if (!best.present || demerit(each, avoided) < demerit(&best, avoided))
            best = *each;
        else if (!best.rival && demerit(each, avoided) == demerit(&best, avoided))
            best.rival = column + 1;
    }
    return best;
}

bool bs_column_check(const struct bs_table *table, const struct bs_heading *heading,
                     struct bs_error *error)
{
    const char *name = bs_column_name(table, heading->column);
    if (heading->rival)
        return bs_fail(
            error, BS_BAD_DATA,
            "%s: the columns '%.60s' and '%.60s' hold the same thing; rename or delete one",
            table->path, name, bs_column_name(table, heading->rival - 1));
    if (*heading->strange)
        return bs_fail(error, BS_BAD_DATA,
                       "%s: '%s' in the heading '%.60s' is not known, and may change its meaning; "
                       "rename the column",
                       table->path, heading->strange, name);
    return !heading->strange_unit ||
           bs_fail(error, BS_BAD_DATA, "%s: the heading '%.60s' has %s", table->path, name,
                   heading->marks & BS_TRANSFORMED
                       ? "a sign, a factor or a function; give the plain values"
                       : "two units, or one that does not fit; rename the column");
}

struct bs_heading bs_column_other_end(const struct bs_table *table,
                                      const struct bs_heading *heading)
{
    struct bs_heading other = {.unit = ""};
    unsigned kinds = BS_OUTER | BS_OF_HOLE;
    for (size_t column = 0; heading->present && !other.present && column < table->column_count;
         column++) {
        const struct bs_heading *each = &table->meanings[column];
        if (each->quantity == heading->quantity && end_order(each) > end_order(heading) &&
            each->marks & BS_ENDS && !*each->strange && !((each->marks ^ heading->marks) & kinds))
            other = *each;
    }
    return other;
}

bool bs_columns_check_rows(const struct bs_table *table, struct bs_error *error)
{
    size_t width = table->headings && !table->commented_header ? table->column_count : 0;
    while (width && !*table->headings[width - 1])
        width--;
    for (size_t row = 0; width && row < table->row_count; row++) {
        if (bs_table_width(table, row) > width) {
            bs_error_set(error, BS_BAD_DATA,
                         "more values than the header's %zu columns; put quotes around a value "
                         "that holds '%c'",
                         width, table->separator);
            bs_table_blame(table, row, error);
            return false;
        }
    }
    return true;
}

static void heed_clause(const char *text, unsigned quantities, bool doubtful, size_t line,
                        struct bs_heading *said)
{
    struct bs_heading clause = bs_heading_parse(text);
    bool fits = false;
    for (enum bs_quantity each = BS_DISTANCE; each < BS_UNCERTAINTY; each++)
        fits |= BS_ONLY(each) & quantities && clause.dimension &&
                clause.dimension == bs_quantity_dimension(each);
    bool named = quantities & (BS_ONLY(clause.quantity) | clause.mentions);
    bool from_an_end = quantities & BS_AXES && clause.marks & (BS_AT_RIM | BS_AT_ENTRANCE) &&
                       strcasestr(text, "from");
    bool impedance = quantities & BS_ONLY(BS_MAGNITUDE) && clause.marks & BS_NORMALISED;
    if (clause.measurement || ((*clause.strange || clause.marks & BS_TRANSFORMED) && !doubtful) ||
        !(named || from_an_end || impedance || (fits && clause.inferred)))
        return;
    if (clause.marks & (BS_OUTER | BS_OF_HOLE) ||
        (!from_an_end && clause.marks & (BS_AT_RIM | BS_AT_ENTRANCE)))
        return; /* "bell diameter" is not a column's */
    said->mentions |= clause.mentions & quantities;
    said->marks |= clause.marks;
    said->column = line;
    said->present = true;
    if (!fits || clause.strange_unit)
        return;
    said->strange_unit |= said->scale > 0 && said->scale != clause.scale;
    said->scale = clause.scale;
    said->unit = clause.unit;
}

struct bs_heading bs_comments_on(const struct bs_table *table, unsigned quantities, bool doubtful)
{
    struct bs_heading said = {.unit = ""};
    char *copy = bs_copy_text(table->comments ? table->comments : ""), *rest = copy;
    for (size_t line = 1; rest && line <= MOST_COMMENT_LINES; line++) {
        char *clauses = strsep(&rest, "\n");
        clauses += strspn(clauses, " \t%");
        while (clauses)
            heed_clause(strsep(&clauses, ",;"), quantities, doubtful, line, &said);
    }
    free(copy);
    if (said.strange_unit) {
        said.scale = 0;
        said.unit = "";
    }
    return said;
}

size_t bs_comment_on_second_column(const struct bs_table *table, char words[static 64])
{
    static const char *const names[] = {"second column", "2nd column", "column 2", "column two",
                                        "column2",       "col 2",      "col. 2",   "col2"};
    *words = '\0';
    for (size_t i = 0; table->comments && i < BS_COUNT(names); i++) {
        const char *at = strcasestr(table->comments, names[i]);
        if (!at || isalnum((unsigned char)at[strlen(names[i])]))
            continue;
        size_t line = 1;
        for (const char *before = table->comments; before < at; before++)
            line += *before == '\n';
        at += strlen(names[i]);
        at += strspn(at, " \t:=-");
        snprintf(words, 64, "%.*s", (int)strcspn(at, ",;\n"), at);
        return line;
    }
    return 0;
}

/* Up to a separator that is not in brackets. */
static size_t chunk_length(const char *text)
{
    size_t length = 0;
    for (int depth = 0;
         text[length] && text[length] != '\n' && (depth || !strchr(" \t,;", text[length]));
         length++)
        depth += (text[length] == '(' || text[length] == '[') -
                 (depth && (text[length] == ')' || text[length] == ']'));
    return length;
}

static void join(char **text, const char *words)
{
    char *joined = bs_format("%s%s%s", *text ? *text : "", *text ? " " : "", words);
    free(*text);
    *text = joined;
}

/* A word that names a quantity opens a heading, unless it completes one: "real part of Z". */
static bool opens_heading(const struct bs_heading *word, const char *last)
{
    if (!word->quantity || (word->inferred && !(word->marks & (BS_OF_IMPEDANCE | BS_OF_RESPONSE))))
        return false;
    struct bs_heading before = bs_heading_parse(last ? last : "");
    if (word->inferred)
        return before.quantity < BS_PHASE || before.inferred ||
               (before.marks & BS_OF_IMPEDANCE && !(word->marks & BS_NORMALISED));
    bool alike = word->quantity == before.quantity ||
                 (BS_ONLY(word->quantity) & BS_AXES && BS_ONLY(before.quantity) & BS_AXES);
    return !alike || word->marks & BS_ENDS; /* "radius r", but "r0 r1" */
}

/* Not so "F horn, D side", or "length and bell diameter". */
static bool head_columns(const char *first_text, const char *second_text)
{
    struct bs_heading first = bs_heading_parse(first_text), second = bs_heading_parse(second_text);
    if (first.quantity == BS_FREQUENCY)
        return bs_quantity_dimension(second.quantity) != BS_METRES || second.inferred;
    unsigned marks = (strstr(first_text, " and ") ? first.marks : 0) | second.marks;
    bool of_an_end = marks & (BS_AT_RIM | BS_AT_ENTRANCE) && !strcasestr(first_text, "from") &&
                     !strcasestr(second_text, "from");
    bool has_unit = second.dimension && !strstr(second_text, " in the");
    return BS_ONLY(first.quantity) & BS_AXES &&
           !(of_an_end && second.mentions & BS_ONLY(BS_DIAMETER) && !has_unit);
}

size_t bs_comment_headings(const char *line, char **headings, size_t most)
{
    size_t count = 0;
    bool ok = true, after_in = false;
    char *ahead = NULL; /* "outer" belongs to the next heading */
    for (size_t length = 0; ok && *(line += strspn(line, " \t,;")) && *line != '\n';
         line += length) {
        length = chunk_length(line);
        char *chunk = bs_format("%.*s", (int)length, line);
        struct bs_heading word = bs_heading_parse(chunk);
        bool numeric = isdigit((unsigned char)chunk[strspn(chunk, "+-.=")]),
             bracketed = *chunk == '(' || *chunk == '[';
        bool ordinal = numeric && length > 1 && length <= 3 && !isdigit((unsigned char)chunk[1]) &&
                       !isdigit((unsigned char)chunk[length - 1]);
        if (!ordinal && !bracketed && opens_heading(&word, count ? headings[count - 1] : NULL)) {
            ok = count < most && !word.measurement;
            if (ok) {
                join(&ahead, chunk);
                headings[count++] = ahead;
                ahead = NULL;
            }
        } else if (numeric) {
            ok = ordinal;
        } else if (!bracketed && !word.dimension &&
                   word.marks & (BS_OUTER | BS_ANGULAR | BS_OF_SECTION)) {
            join(&ahead, chunk);
        } else if (count && (bracketed || after_in || word.quantity || !*word.strange)) {
            join(&headings[count - 1], chunk);
        }
        after_in = !strcmp(chunk, "in");
        free(chunk);
        if (count == most && line[length + strspn(line + length, " \t")] == ';')
            break; /* a remark follows */
    }
    free(ahead);
    if (ok && count >= 2 && head_columns(headings[0], headings[1]))
        return count;
    while (count)
        free(headings[--count]);
    return 0;
}
