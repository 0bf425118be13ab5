#include "formats/table/columns.h"

#include "base/memory.h"

#include <string.h>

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
           bs_fail(
               error, BS_BAD_DATA, "%s: the heading '%.60s' %s", table->path, name,
               heading->marks & BS_TRANSFORMED
                   ? "has a sign, a factor or a function; give the plain values"
               : heading->marks & BS_AT_AN_END
                   ? "names an end, but not which; write 'from the mouthpiece' or 'from the bell'"
                   : "has two units, or one that does not fit; rename the column");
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

/* A heading such as "No." or "Part" only tells the rows apart. */
static bool holds_remarks(const struct bs_heading *heading)
{
    return heading->quantity == BS_LABEL || heading->quantity == BS_UNCERTAINTY ||
           (!heading->quantity && !heading->dimension && !*heading->strange);
}

bool bs_column_is_unused(const struct bs_table *table, size_t column,
                         const struct bs_heading *const *used)
{
    for (; *used; used++)
        if ((*used)->column == column)
            return false;
    struct bs_heading heading = bs_column_heading(table, column);
    return heading.present && !holds_remarks(&heading);
}
