/* The columns that a reader asks for by name, such as position_mm, among those of a header. */
#include "formats/table/rows.h"

#include "base/memory.h"
#include "base/spelling.h"
#include "formats/table/heading.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

/* Case, spaces and punctuation do not count; nor does what follows one of `ends`. */
static bool same_letters(const char *one, const char *ends, const char *other)
{
    for (;; one++, other++) {
        while (!strchr(ends, *one) && !isalnum((unsigned char)*one))
            one++;
        while (*other && !isalnum((unsigned char)*other))
            other++;
        if (strchr(ends, *one) || tolower((unsigned char)*one) != tolower((unsigned char)*other))
            return strchr(ends, *one) && !*other;
    }
}

size_t bs_table_find_name(const struct row *row, size_t from, const char *name)
{
    while (from < row->count && !same_letters(row->cells[from], "", name))
        from++;
    return from;
}

static bool is_width(enum bs_quantity quantity)
{
    return quantity == BS_RADIUS || quantity == BS_DIAMETER;
}

/* They name the same thing, whatever their units. */
static bool same_thing(const struct bs_heading *found, const struct bs_heading *wanted)
{
    bool alike = found->quantity == wanted->quantity ||
                 (is_width(found->quantity) && is_width(wanted->quantity));
    return (alike || (found->inferred && wanted->inferred)) &&
           (!found->inferred || wanted->inferred) &&
           !((found->marks ^ wanted->marks) & (BS_ENDS | BS_OUTER | BS_OF_HOLE));
}

static bool has_unit(const char *brackets)
{
    struct bs_heading said = bs_heading_parse(brackets);
    return strcasestr(brackets, "db") || (said.dimension && bs_heading_is_plain(&said));
}

/* What turns the heading's values into those of the name; 0 if it does not hold them. */
static double factor_of(const char *text, const struct bs_heading *found, const char *name,
                        const struct bs_heading *wanted)
{
    if (!wanted->dimension && same_letters(text, "([", name))
        return has_unit(text + strcspn(text, "([")) ? 0 : 1;
    if (!same_thing(found, wanted) || strcmp(found->strange, wanted->strange) != 0 ||
        found->strange_unit)
        return 0;
    if (!wanted->dimension)
        return wanted->quantity == BS_FILE;
    if (!found->dimension && found->quantity == BS_FREQUENCY)
        return 1 / wanted->scale;
    double widths = found->quantity == wanted->quantity || !is_width(found->quantity) ? 1
                    : found->quantity == BS_RADIUS                                    ? 2
                                                                                      : 0.5;
    return found->dimension == wanted->dimension && !(found->marks & BS_DECIBELS)
               ? widths * found->scale / wanted->scale
               : 0;
}

/* "mouth", "mouth_psi" and "mouht_pa" were meant for mouth_pa. */
static bool resembles(const char *text, const struct bs_heading *found, const char *name,
                      const struct bs_heading *wanted)
{
    if (same_letters(text, "([", name) ||
        (found->marks & BS_DECIBELS && !strcmp(found->strange, name)))
        return true;
    size_t stem = strlen(wanted->strange);
    const char *rest = found->strange + stem;
    struct bs_spelling spelling = {.typed = text};
    if (wanted->dimension && strlen(name) > 5)
        bs_spelling_offer(&spelling, name);
    return (spelling.best && spelling.cost <= 2) ||
           (wanted->dimension && same_thing(found, wanted) &&
            !strncmp(found->strange, wanted->strange, stem) &&
            (!*rest || found->strange_unit ||
             (strlen(rest) <= 5 && !found->dimension && (!stem || *rest == ' '))));
}

/* A word with one meaning as a name, such as "second", may have another as a unit. */
void bs_table_parse_names(const char *const *names, struct bs_heading *meanings)
{
    for (; *names; names++, meanings++) {
        *meanings = bs_heading_parse(*names);
        meanings->dimension = strchr(*names, '_') ? meanings->dimension : BS_NO_DIMENSION;
    }
}

static bool is_taken(const struct header *header, const char *const *names, size_t column)
{
    for (size_t i = 0; names[i]; i++)
        if (header->places[i] == column)
            return true;
    return false;
}

static bool place_by_meaning(const struct row *row, const struct bs_heading *found,
                             const char *const *names, size_t index,
                             const struct bs_heading *wanted, struct header *header,
                             struct bs_error *error)
{
    const char *name = names[index] + (*names[index] == '?');
    for (size_t column = 0; column < row->count; column++) {
        double factor = is_taken(header, names, column)
                            ? 0
                            : factor_of(row->cells[column], &found[column], name, wanted);
        if (factor == 0)
            continue;
        if (header->places[index] != NOWHERE)
            return bs_fail(error, BS_BAD_DATA,
                           "the columns '%.60s' and '%.60s' both hold %s; rename or delete one",
                           row->cells[header->places[index]], row->cells[column], name);
        header->places[index] = column;
        header->factors[index] = factor;
        header->units[index] =
            wanted->dimension && found[column].dimension ? found[column].unit : NULL;
    }
    return true;
}

static bool check_unplaced(const struct row *row, const struct bs_heading *found,
                           const char *const *names, size_t index, const struct bs_heading *wanted,
                           const struct header *header, struct bs_error *error)
{
    const char *name = names[index] + (*names[index] == '?');
    for (size_t column = 0; column < row->count; column++)
        if (!is_taken(header, names, column) &&
            resembles(row->cells[column], &found[column], name, wanted))
            return bs_fail(error, BS_BAD_DATA,
                           "the heading '%.60s' is like %s, but its unit is missing or it is not "
                           "understood; rename the column",
                           row->cells[column], name);
    return true;
}

bool bs_table_place_names(const struct row *row, const char *const *names,
                          const struct bs_heading *meanings, struct header *header,
                          struct bs_error *error)
{
    *header = (struct header){.width = row->count, .whole = true};
    bool ok = true;
    for (size_t i = 0; names[i]; i++) {
        size_t place = bs_table_find_name(row, 0, names[i]);
        header->places[i] = place < row->count ? place : NOWHERE;
        header->factors[i] = 1;
        if (bs_table_find_name(row, place + 1, names[i]) < row->count)
            ok = bs_fail(error, BS_BAD_DATA, "two columns are named %s",
                         names[i] + (*names[i] == '?'));
    }
    struct bs_heading *found = bs_alloc(row->count, sizeof *found);
    for (size_t column = 0; column < row->count; column++)
        found[column] =
            bs_heading_parse(isdigit((unsigned char)*row->cells[column]) ? "" : row->cells[column]);
    for (size_t i = 0; names[i]; i++)
        if (header->places[i] == NOWHERE)
            ok = place_by_meaning(row, found, names, i, &meanings[i], header, error) && ok;
    for (size_t i = 0; names[i]; i++) {
        header->named += header->places[i] != NOWHERE;
        header->whole &= header->places[i] != NOWHERE || *names[i] == '?';
    }
    for (size_t i = 0; ok && header->named && names[i]; i++)
        ok = header->places[i] != NOWHERE ||
             check_unplaced(row, found, names, i, &meanings[i], header, error);
    free(found);
    return ok;
}

char *bs_table_describe_names(const struct row *row, const char *const *names,
                              const struct header *header)
{
    char *text = NULL;
    size_t size = 0;
    FILE *stream = bs_allocated(open_memstream(&text, &size));
    for (size_t i = 0; names[i]; i++) {
        size_t place = header->places[i];
        if (place != NOWHERE && !same_letters(row->cells[place], "", names[i]))
            fprintf(stream, "%s'%.40s' gives %s", ftell(stream) ? ", " : "", row->cells[place],
                    names[i] + (*names[i] == '?'));
    }
    for (size_t column = 0; column < row->count; column++)
        if (*row->cells[column] && !is_taken(header, names, column))
            fprintf(stream, "%s'%.40s' is not used", ftell(stream) ? ", " : "", row->cells[column]);
    fclose(stream);
    return text;
}
