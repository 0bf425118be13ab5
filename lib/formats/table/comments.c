#include "formats/table/comments.h"

#include "base/memory.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum {
    MOST_COMMENT_LINES = 100
};

struct query {
    unsigned quantities, marks; /* the marks are those sought, or those to pass over */
    bool doubtful;
    struct bs_heading said;
};

static void visit_clauses(const struct bs_table *table, struct query *query,
                          void (*visit)(const char *text, size_t line, struct query *query))
{
    char *copy = bs_copy_text(table->comments ? table->comments : ""), *rest = copy;
    for (size_t line = 1; rest && line <= MOST_COMMENT_LINES; line++) {
        char *clauses = strsep(&rest, "\n");
        clauses += strspn(clauses, " \t%");
        /* The quote that closes a title is no inch. */
        if (*clauses == '"')
            *strrchr(clauses, '"') = ' ';
        while (clauses)
            visit(strsep(&clauses, ",;"), line, query);
    }
    free(copy);
}

/* "from the bell" or "x = 0 at the bell"; but not "bell diameter". */
static bool states_origin(const char *text, const struct bs_heading *clause)
{
    return clause->marks & BS_ORIGINS &&
           (strcasestr(text, "from") || strcasestr(text, " 0 at ") || strcasestr(text, "=0 at ") ||
            strcasestr(text, "zero at "));
}

static void heed_clause(const char *text, size_t line, struct query *query)
{
    struct bs_heading clause = bs_heading_parse(text), *said = &query->said;
    unsigned quantities = query->quantities;
    bool fits = false;
    for (enum bs_quantity each = BS_DISTANCE; each < BS_UNCERTAINTY; each++)
        fits |= BS_ONLY(each) & quantities && clause.dimension &&
                clause.dimension == bs_quantity_dimension(each);
    bool named = quantities & (BS_ONLY(clause.quantity) | clause.mentions);
    bool from_an_end = quantities & BS_AXES && states_origin(text, &clause);
    bool impedance = quantities & BS_ONLY(BS_MAGNITUDE) && clause.marks & BS_NORMALISED;
    bool unclear = *clause.strange || clause.marks & BS_TRANSFORMED;
    if ((clause.measurement && !(from_an_end && query->doubtful)) ||
        (unclear && !query->doubtful) ||
        !(named || from_an_end || impedance || (fits && clause.inferred)))
        return;
    if (clause.marks & query->marks || (!from_an_end && clause.marks & BS_ORIGINS))
        return;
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

static struct bs_heading ask(const struct bs_table *table, struct query query)
{
    visit_clauses(table, &query, heed_clause);
    query.said.scale = query.said.strange_unit ? 0 : query.said.scale;
    query.said.unit = query.said.scale > 0 ? query.said.unit : "";
    return query.said;
}

struct bs_heading bs_comments_on(const struct bs_table *table, unsigned quantities, bool doubtful)
{
    return ask(table, (struct query){quantities, BS_OUTER | BS_OF_HOLE, .doubtful = doubtful});
}

struct bs_heading bs_comments_on_holes(const struct bs_table *table, unsigned quantities)
{
    return ask(table, (struct query){quantities, BS_OUTER, .doubtful = false});
}

static void seek_mark(const char *text, size_t line, struct query *query)
{
    struct bs_heading clause = bs_heading_parse(text);
    if (!query->said.column && clause.marks & query->marks && !clause.measurement &&
        (!query->quantities || query->quantities & (BS_ONLY(clause.quantity) | clause.mentions)))
        query->said.column = line;
}

size_t bs_comment_with(const struct bs_table *table, enum bs_mark mark, unsigned quantities)
{
    struct query query = {quantities, mark, .doubtful = true};
    visit_clauses(table, &query, seek_mark);
    return query.said.column;
}

size_t bs_comment_on_second_column(const struct bs_table *table,
                                   char words[static BS_COMMENT_WORDS_SIZE])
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
        snprintf(words, BS_COMMENT_WORDS_SIZE, "%.*s", (int)strcspn(at, ",;\n"), at);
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

/* Between blanks, a unit in brackets belongs to the word before it. */
static size_t cell_length(const char *text, const char *separators)
{
    if (separators)
        return strcspn(text, separators);
    size_t length = chunk_length(text), gap = strspn(text + length, " ");
    bool unit = text[length + gap] == '(' || text[length + gap] == '[';
    return unit ? length + gap + chunk_length(text + length + gap) : length;
}

size_t bs_comment_cells(const struct bs_table *table, char (*cells)[BS_COMMENT_WORDS_SIZE],
                        size_t count)
{
    static const char separators[] = ",;\t\n", marks[] = " \t#%*/";
    const char *last = "";
    size_t last_line = 0, line = 1, found = 0;
    for (const char *at = table->comments ? table->comments : ""; *at; line++) {
        at += strspn(at, marks);
        size_t length = strcspn(at, "\n");
        last = length ? at : last;
        last_line = length ? line : last_line;
        at += length + (at[length] != '\0');
    }
    bool separated = strcspn(last, separators) < strcspn(last, "\n");
    for (; *(last += strspn(last, " \t,;")) && *last != '\n'; found++) {
        size_t length = cell_length(last, separated ? separators : NULL);
        if (found < count)
            snprintf(cells[found], sizeof *cells, "%.*s", (int)length, last);
        last += length;
    }
    return found == count ? last_line : 0;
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
    bool of_an_end =
        marks & BS_ORIGINS && !strcasestr(first_text, "from") && !strcasestr(second_text, "from");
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
