/* Openwind's fingering chart: a column for each fingering and a row for each hole or valve, or the
 * other way round. */
#include "formats/instrument/readers.h"

#include "base/memory.h"
#include "base/spelling.h"
#include "dsp/notes.h"
#include "formats/table/readings.h"
#include "formats/table/text.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

bool bs_label_copy(char *label, const char *text, struct bs_error *error)
{
    if (!*text)
        return bs_fail(error, BS_BAD_DATA, "a label is missing");
    if (strlen(text) >= BS_LABEL_SIZE)
        return bs_fail(error, BS_BAD_DATA, "the label '%.40s...' is longer than %d bytes", text,
                       BS_LABEL_SIZE - 1);
    for (const char *at = text; *at; at++)
        if ((unsigned char)*at < ' ' || *at == '\x7f')
            return bs_fail(error, BS_BAD_DATA,
                           "a label holds a line break or another control character");
    char *composed = bs_text_normalised(text, true);
    snprintf(label, BS_LABEL_SIZE, "%s", strlen(composed) < BS_LABEL_SIZE ? composed : text);
    free(composed);
    return true;
}

struct chart {
    struct bs_table table;
    size_t corner;   /* the column of the rows' names */
    size_t *columns; /* those of states */
    size_t column_count;
    bool transposed; /* each row is a fingering */
};

/* A part is a hole, a valve or the bell. */
enum side {
    PARTS,
    FINGERINGS
};

static bool in_rows(const struct chart *chart, enum side side)
{
    return (side == FINGERINGS) == chart->transposed;
}

static size_t count_of(const struct chart *chart, enum side side)
{
    return in_rows(chart, side) ? chart->table.row_count : chart->column_count;
}

static const char *name_of(const struct chart *chart, enum side side, size_t i)
{
    return in_rows(chart, side) ? bs_table_text(&chart->table, i, chart->corner)
                                : chart->table.headings[chart->columns[i]];
}

static size_t line_of(const struct chart *chart, enum side side, size_t i)
{
    return in_rows(chart, side) ? chart->table.lines[i] : chart->table.header_line;
}

static bool blame(const struct chart *chart, enum side side, size_t i, struct bs_error *error)
{
    bs_error_prefix(error, "%s: line %zu", chart->table.path, line_of(chart, side, i));
    return false;
}

static bool starts_with_any(const char *text, const char *const *words)
{
    while (*words && strncasecmp(text, *words, strlen(*words)) != 0)
        words++;
    return *words;
}

static bool is_label(const char *cell)
{
    struct bs_heading heading = bs_heading_parse(cell);
    return !*heading.strange && heading.quantity == BS_LABEL;
}

/* The column of labels, or else one that is headed as a spreadsheet's may be; or the count. */
static size_t find_corner(char *const *cells, size_t count)
{
    static const char *const words[] = {"note", "notes", "fingering", "fingerings", "pitch",
                                        "hole", "holes", "valve",     "valves",     "key"};
    for (size_t i = 0; i < count; i++)
        if (is_label(cells[i]))
            return i;
    for (size_t i = 0; count && i < BS_COUNT(words); i++)
        if (!*cells[0] || !strcasecmp(cells[0], words[i]))
            return 0;
    return count;
}

static bool is_openwind_header(char *const *cells, size_t count)
{
    return count >= 2 && is_label(cells[0]);
}

/* "Fingering chart" is a title. */
static bool is_other_header(char *const *cells, size_t count)
{
    return count >= 2 && find_corner(cells, count) < count &&
           !starts_with_any(cells[1], (const char *const[]){"chart", "table", "for", "of", NULL});
}

/* A legend such as "1 = open" must agree with how the states are read. */
static bool check_legend(const char *path, const char *text, struct bs_error *error)
{
    static const char *const meanings[] = {"open", "closed"}, *const contrary[] = {"1xX", "0oO"};
    size_t line = 1;
    for (const char *at = text; *at; line += *at++ == '\n') {
        const char *sign = at + 1 + strspn(at + 1, " "), *word = sign;
        if ((at > text && !strchr(" \t\n,;#(", at[-1])) || (*sign != '=' && *sign != ':'))
            continue;
        word += 1 + strspn(sign + 1, " ");
        for (size_t i = 0; i < BS_COUNT(meanings); i++)
            if (strchr(contrary[i], *at) && !strncasecmp(word, meanings[i], strlen(meanings[i])))
                return bs_fail(error, BS_BAD_DATA,
                               "%s: line %zu says that %c is %s, but in a chart it is %s; write x "
                               "for closed, and o for open",
                               path, line, *at, meanings[i], meanings[!i]);
    }
    return true;
}

/* As in openwind, a number is the share that is closed or pressed. */
static bool parse_state(const struct bs_table *table, size_t row, size_t column, double *closed)
{
    static const char *const words[][2] = {
        {"o", "x"}, {"open", "closed"}, {"\u25cb", "\u25cf"}, {"o", "c"}};
    for (size_t i = 0; i < 2 * BS_COUNT(words); i++) {
        *closed = (double)(i % 2);
        if (!strcasecmp(bs_table_text(table, row, column), words[i / 2][i % 2]))
            return true;
    }
    struct bs_error ignored;
    return bs_table_number(table, row, column, "", closed, &ignored) && *closed >= 0 &&
           *closed <= 1;
}

static bool holds_remarks(const struct bs_table *table, size_t column)
{
    static const char *const words[] = {"remark", "comment", "note", "description", NULL};
    double closed = 0;
    for (size_t row = 0; row < table->row_count; row++)
        if (parse_state(table, row, column, &closed))
            return false;
    return !*table->headings[column] || starts_with_any(table->headings[column], words);
}

/* Without an instrument, only its label tells a valve from a hole. */
static bool names_a_valve(const char *label)
{
    return starts_with_any(
        label, (const char *const[]){"v", "piston", "rotor", "position", "slide", NULL});
}

/* How much the names look like those of parts, from -1 to 1. */
static double likeness(const struct chart *chart, enum side side, const struct bs_network *network)
{
    double sum = 0;
    for (size_t i = 0; i < count_of(chart, side); i++) {
        const char *name = name_of(chart, side, i);
        int key = 0;
        sum += network->branches.count ? bs_network_branch(network, name) != NULL
               : bs_note_parse(name, &key)
                   ? -1
                   : names_a_valve(name) || bs_heading_parse(name).marks & BS_OF_HOLE;
    }
    return sum / (double)BS_MAX(count_of(chart, side), 1);
}

/* Clear the chart either way. The text is composed, as the labels of the holes are. */
static bool parse_chart(const char *path, const char *text, const struct bs_network *network,
                        struct chart *chart, struct bs_error *error)
{
    static bs_header_test *const tests[] = {is_openwind_header, is_other_header};
    struct bs_table *table = &chart->table;
    if (!check_legend(path, text, error))
        return false;
    for (size_t i = 0; i < BS_COUNT(tests) && !table->headings; i++) {
        bs_table_clear(table);
        char *composed = bs_text_normalised(text, true);
        bool ok = bs_table_parse_words(path, composed, tests[i], 0, table, error);
        free(composed);
        if (!ok)
            return false;
    }
    if (!table->headings)
        return true;
    chart->corner = find_corner(table->headings, table->column_count);
    chart->columns = bs_alloc(table->column_count, sizeof *chart->columns);
    for (size_t column = 0; column < table->column_count; column++)
        if (column != chart->corner && !holds_remarks(table, column))
            chart->columns[chart->column_count++] = column;
    chart->transposed = strcmp(table->headings[chart->corner], "label") != 0 &&
                        likeness(chart, FINGERINGS, network) > likeness(chart, PARTS, network);
    return true;
}

static void clear_chart(struct chart *chart)
{
    bs_table_clear(&chart->table);
    free(chart->columns);
}

static bool add_fingering(const char *text, struct bs_network *network, struct bs_error *error)
{
    char name[BS_LABEL_SIZE];
    if (network->fingering_count == BS_MOST_FINGERINGS)
        return bs_fail(error, BS_RANGE, "the limit is %d fingerings", BS_MOST_FINGERINGS);
    if (!bs_label_copy(name, text, error))
        return false;
    for (size_t i = 0; i < network->fingering_count; i++)
        if (!strcmp(network->fingerings[i].name, name))
            return bs_fail(error, BS_BAD_DATA, "the fingering '%s' is named twice", name);
    bs_network_add_fingering(network, name);
    return true;
}

static bool read_state(const struct chart *chart, size_t part, size_t fingering, double *closed,
                       struct bs_error *error)
{
    size_t row = chart->transposed ? fingering : part,
           column = chart->columns[chart->transposed ? part : fingering];
    if (parse_state(&chart->table, row, column, closed))
        return true;
    const char *text = bs_table_text(&chart->table, row, column),
               *name = name_of(chart, FINGERINGS, fingering);
    if (*text)
        bs_error_set(error, BS_BAD_DATA,
                     "'%.40s' in the fingering '%s' is not x (closed or pressed), o (open), or a "
                     "share from 0 to 1",
                     text, name);
    else
        bs_error_set(error, BS_BAD_DATA, "there is no x or o for the fingering '%s'", name);
    bs_table_blame(&chart->table, row, error);
    return false;
}

static bool fail_for_label(const struct bs_network *network, const char *label,
                           struct bs_error *error)
{
    struct bs_spelling spelling = {.typed = label};
    for (size_t i = 0; i < network->branches.count; i++)
        bs_spelling_offer(&spelling, network->branches.items[i].label);
    if (spelling.best)
        return bs_fail(error, BS_BAD_DATA,
                       "the instrument has no hole or valve '%.64s'; the nearest label is '%s'",
                       label, spelling.best);
    return bs_fail(error, BS_BAD_DATA, "the instrument has no hole or valve '%.64s'%s", label,
                   network->branches.count ? "" : "; --holes gives their table");
}

/* `lines` has where each branch was named, and then the bell and the entrance. */
static bool read_part(const struct chart *chart, size_t part, size_t *lines,
                      struct bs_instrument *instrument, struct bs_error *error)
{
    struct bs_network *network = &instrument->network;
    const char *label = name_of(chart, PARTS, part);
    const struct bs_branch *branch = bs_network_branch(network, label);
    bool bell = !branch && !strcmp(label, "bell"), entrance = !branch && !strcmp(label, "entrance");
    if (!branch && !bell && !entrance)
        return fail_for_label(network, label, error) || blame(chart, PARTS, part, error);
    size_t index =
        branch ? (size_t)(branch - network->branches.items) : network->branches.count + entrance;
    if (lines[index])
        return bs_fail(error, BS_BAD_DATA, "'%s' already has line %zu", label, lines[index]) ||
               blame(chart, PARTS, part, error);
    lines[index] = line_of(chart, PARTS, part);
    if (entrance)
        bs_warnings_add(&instrument->warnings,
                        "%s: line %zu: the row 'entrance' is ignored: the impedance is always that "
                        "at the bore's first point",
                        chart->table.path, lines[index]);
    for (size_t i = 0; i < network->fingering_count; i++) {
        struct bs_chart_entry *entry = &network->fingerings[i];
        double ignored, *closed = branch ? &entry->closed[index]
                                  : bell ? &entry->end_closed
                                         : &ignored;
        if (!read_state(chart, part, i, closed, error))
            return false;
    }
    return true;
}

static bool read_chart(const struct chart *chart, bool required, struct bs_instrument *instrument,
                       struct bs_error *error)
{
    const struct bs_table *table = &chart->table;
    const struct bs_branches *branches = &instrument->network.branches;
    if (!chart->column_count)
        return !(required || (table->header_line && branches->count)) ||
               bs_fail(error, BS_BAD_DATA,
                       "%s: line %zu: a fingering chart starts with the word 'label' and the names "
                       "of its fingerings",
                       table->path, BS_MAX(table->header_line, 1));
    for (size_t i = 0; i < count_of(chart, FINGERINGS); i++)
        if (!add_fingering(name_of(chart, FINGERINGS, i), &instrument->network, error))
            return blame(chart, FINGERINGS, i, error);
    size_t *lines = bs_alloc(branches->count + 2, sizeof *lines);
    bool ok = true;
    for (size_t i = 0; ok && i < count_of(chart, PARTS); i++)
        ok = read_part(chart, i, lines, instrument, error);
    for (size_t i = 0; ok && i < branches->count; i++)
        if (!lines[i])
            bs_warnings_add(&instrument->warnings, "%s: the chart has no %s for '%s', so it is %s",
                            table->path, chart->transposed ? "column" : "row",
                            branches->items[i].label,
                            branches->items[i].kind == BS_HOLE ? "always open" : "never pressed");
    free(lines);
    if (ok && chart->transposed)
        bs_readings_add(table->path, false, "a chart with a row for each fingering");
    return ok;
}

bool bs_chart_parse(const char *path, const char *text, bool required,
                    struct bs_instrument *instrument, struct bs_error *error)
{
    struct chart chart = {0};
    bool ok = parse_chart(path, text, &instrument->network, &chart, error) &&
              read_chart(&chart, required, instrument, error);
    clear_chart(&chart);
    return ok;
}

static bool add_branch(const char *label, struct bs_network *network, struct bs_error *error)
{
    struct bs_branch branch = {.kind = names_a_valve(label) ? BS_VALVE : BS_HOLE};
    if (network->branches.count == BS_MOST_BRANCHES)
        return bs_fail(error, BS_RANGE, "the limit is %d holes and valves", BS_MOST_BRANCHES);
    if (!bs_label_copy(branch.label, label, error))
        return false;
    if (strcmp(label, "bell") != 0 && strcmp(label, "entrance") != 0)
        bs_branches_insert(&network->branches, &branch);
    return true;
}

bool bs_chart_read_alone(const char *path, struct bs_instrument *instrument, struct bs_error *error)
{
    struct chart chart = {0};
    char *text = bs_text_read(path, error);
    bool ok = text && parse_chart(path, text, &instrument->network, &chart, error);
    for (size_t i = 0; ok && i < count_of(&chart, PARTS); i++)
        ok = add_branch(name_of(&chart, PARTS, i), &instrument->network, error) ||
             blame(&chart, PARTS, i, error);
    ok = ok && read_chart(&chart, true, instrument, error);
    clear_chart(&chart);
    free(text);
    return ok;
}
