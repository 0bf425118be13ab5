/* Which columns of a table give a bore, in which units, and from which end. */
#include "formats/instrument/readers.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

#define WIDTHS (BS_ONLY(BS_RADIUS) | BS_ONLY(BS_DIAMETER) | BS_ONLY(BS_AREA))
#define NOT_OF_THE_BORE (BS_OUTER | BS_OF_HOLE)
#define ROUNDING_SHARE 0.02

/* A column under the name that borescan writes is meant, whatever stands beside it. */
static bool has_own_name(const struct bs_table *table, size_t column)
{
    const char *name = bs_column_name(table, column);
    return !strcmp(name, "x_mm") || !strcmp(name, "position_mm") || !strcmp(name, "radius_mm") ||
           !strcmp(name, "diameter_mm");
}

static struct bs_heading pick(const struct bs_table *table, unsigned quantities)
{
    struct bs_heading found = bs_column_pick(table, quantities, NOT_OF_THE_BORE);
    if (found.rival && has_own_name(table, found.column) && !has_own_name(table, found.rival - 1))
        found.rival = 0;
    return found;
}

static bool find_columns(const struct bs_instrument_file *file, struct bs_bore_layout *layout,
                         struct bs_error *error)
{
    const struct bs_table *table = &file->table;
    struct bs_heading *along = &layout->along, *across = &layout->across;
    *along = pick(table, BS_AXES);
    *across = pick(table, WIDTHS);
    struct bs_heading z = bs_column_pick(table, BS_ONLY(BS_MAGNITUDE), 0);
    if (!along->present && z.marks & BS_OF_IMPEDANCE && !z.dimension) {
        *along = z;
        along->quantity = BS_DISTANCE;
    }
    if (across->marks & NOT_OF_THE_BORE)
        return bs_fail(error, BS_BAD_DATA,
                       "%s: the column '%.60s' is not the inside of the bore; that is a column "
                       "such as diameter_mm or ID (mm)",
                       table->path, bs_column_name(table, across->column));
    if (table->strange_header_line && file->hints.unit_m == 0)
        return bs_fail(
            error, BS_BAD_DATA,
            "%s: line %zu: the headings are not known: %s. Name the columns x_mm,radius_mm "
            "or the like; or give --unit, and --diameter if it applies",
            table->path, table->strange_header_line, table->strange_header);
    /* The options say enough of two columns. */
    bool by_place = !table->headings || table->prose_header ||
                    (file->hints.unit_m > 0 && table->column_count == 2 && along->column == 0 &&
                     (!across->present || across->column == 1));
    if (!across->present)
        across->column = 1;
    if (!by_place && !(along->present && across->present))
        return bs_fail(error, BS_BAD_DATA,
                       "%s: the header '%.40s', '%.40s' names neither a bore's columns, such as "
                       "x_mm,radius_mm, nor frequency_hz",
                       table->path, bs_column_name(table, 0), bs_column_name(table, 1));
    if (!by_place || across->marks & BS_TRANSFORMED)
        return bs_column_check(table, along, error) && bs_column_check(table, across, error);
    along->scale = bs_heading_is_plain(along) ? along->scale : 0;
    across->scale = bs_heading_is_plain(across) ? across->scale : 0;
    return true;
}

/* In "d_in,d_out", the word is no inch. */
static void match_units(struct bs_heading *start, struct bs_heading *end)
{
    if (end->marks & BS_OUT && end->scale == 0 && !strcmp(start->unit, "in")) {
        start->scale = 0;
        start->unit = "";
    }
}

/* Beside x_mm or radius_mm, a column without a unit is not the other end of a section. */
static struct bs_heading find_other_end(const struct bs_instrument_file *file,
                                        const struct bs_heading *start)
{
    const struct bs_table *table = &file->table;
    struct bs_heading end = bs_column_other_end(table, start);
    return end.scale > 0 || file->hints.unit_m > 0 || !has_own_name(table, start->column)
               ? end
               : (struct bs_heading){.unit = ""};
}

/* Whether the first row starts at 0, each ends where the next starts, and the last has a length
 * too. */
static bool lengths_chain(const struct bs_table *table, const struct bs_heading *length)
{
    struct bs_heading start = pick(table, BS_ONLY(BS_DISTANCE) | BS_ONLY(BS_POSITION));
    struct bs_error later; /* the rows report it */
    bool chain = start.quantity == BS_DISTANCE && start.scale == length->scale;
    double end = 0, place = 0, size = 0;
    for (size_t row = 0; chain && row < table->row_count; row++, end = place + size)
        chain = bs_table_number(table, row, start.column, start.unit, &place, &later) &&
                bs_table_number(table, row, length->column, length->unit, &size, &later) &&
                size > 0 && fabs(place - end) <= ROUNDING_SHARE * size;
    return chain;
}

static bool find_form(const struct bs_instrument_file *file, struct bs_bore_layout *layout,
                      struct bs_error *error)
{
    const struct bs_table *table = &file->table;
    struct bs_heading *along = &layout->along, *across = &layout->across;
    struct bs_heading far = find_other_end(file, along), wide = find_other_end(file, across);
    struct bs_heading length = bs_column_pick(table, BS_ONLY(BS_LENGTH), NOT_OF_THE_BORE);
    double first_length = 1;
    struct bs_error later; /* the rows report it */
    bool lengths = length.present && bs_heading_is_plain(&length) &&
                   (!bs_table_number(table, 0, length.column, length.unit, &first_length, &later) ||
                    first_length > 0);
    bool openwinds =
        far.column == 1 && across->column == 2 && wide.column == 3 && along->scale == far.scale &&
        across->scale == wide.scale &&
        (!*bs_column_name(table, 4) || bs_column_heading(table, 4).quantity == BS_SHAPE);
    layout->form =
        openwinds || !table->headings ||
                (table->commented_header && along->column == 0 && !*bs_column_name(table, 2))
            ? BS_OPENWIND_ROWS
        : far.present ? BS_SECTIONS_BY_ENDS
        : lengths && (wide.present || lengths_chain(table, &length) ||
                      (length.marks & BS_OF_SECTION && length.column == along->column))
            ? BS_SECTIONS_BY_LENGTH
            : BS_POINTS;
    /* Beside a distance, "d_out" is the outside. */
    if (layout->form == BS_POINTS && wide.present && !(wide.marks & BS_OUT) &&
        !has_own_name(table, across->column))
        return bs_fail(
            error, BS_BAD_DATA,
            "%s: the columns '%.60s' and '%.60s' give two widths at one place; keep one, or "
            "list sections under length_mm,d1_mm,d2_mm",
            table->path, bs_column_name(table, across->column), bs_column_name(table, wide.column));
    match_units(across, &wide);
    if (layout->form == BS_SECTIONS_BY_LENGTH)
        *along = length;
    if (layout->form == BS_OPENWIND_ROWS)
        across->column = along->column == 0 ? 1 : across->column;
    bool sections = layout->form >= BS_SECTIONS_BY_ENDS;
    layout->along_end = sections && far.present ? far : *along;
    layout->across_end = sections && wide.present ? wide : *across;
    return !sections || (bs_column_check(table, &layout->along_end, error) &&
                         bs_column_check(table, &layout->across_end, error));
}

/* A heading's unit comes first, then an option's, then a comment's. */
static bool find_units(const struct bs_instrument_file *file, bool by_comments,
                       struct bs_bore_layout *layout, struct bs_error *error)
{
    const struct bs_table *table = &file->table;
    struct bs_heading *columns[] = {&layout->along, &layout->across, &layout->along_end,
                                    &layout->across_end};
    double unit_m = file->hints.unit_m, commented_m = 0;
    /* To openwind a header is only a comment, so its options count for more. */
    bool overruled = table->prose_header
                         ? unit_m > 0 || !by_comments
                         : unit_m > 0 && file->options.any && table->commented_header;
    for (size_t i = 0; i < BS_COUNT(columns); i++) {
        columns[i]->scale = overruled ? 0 : columns[i]->scale;
        if (by_comments && columns[i]->scale == 0)
            columns[i]->scale =
                bs_comments_on(table, i % 2 ? WIDTHS & ~BS_ONLY(BS_AREA) : BS_AXES, false).scale;
        if (by_comments && (table->prose_header || !table->headings) && columns[i]->scale > 0)
            commented_m = columns[i]->scale;
    }
    layout->unit_assumed = unit_m == 0 && layout->along.scale == 0 && layout->across.scale == 0;
    for (size_t i = 0; i < BS_COUNT(columns); i++) {
        bool area = columns[i]->quantity == BS_AREA;
        if (columns[i]->scale > 0)
            continue;
        if (unit_m == 0 && commented_m == 0 && !layout->unit_assumed)
            return bs_fail(error, BS_BAD_DATA, "%s: the column '%.60s' names no unit; give --unit",
                           table->path, bs_column_name(table, columns[i]->column));
        layout->unit_shared = commented_m > 0;
        double scale = unit_m > 0 ? unit_m : commented_m > 0 ? commented_m : 1;
        columns[i]->scale = area ? scale * scale : scale;
    }
    return true;
}

/* For a table without headings. `width` stays unknown if no comment settles it. */
static bool heed_described_width(const struct bs_table *table, enum bs_quantity *width,
                                 struct bs_warnings *warnings, struct bs_error *error)
{
    char cells[2][BS_COMMENT_WORDS_SIZE], *words = cells[1];
    size_t line = table->column_count == 2 ? bs_comment_on_second_column(table, words) : 0;
    if (!line && (line = bs_comment_cells(table, cells, 2))) {
        struct bs_heading first = bs_heading_parse(cells[0]);
        bool axis = BS_ONLY(first.quantity) & BS_AXES || first.marks & BS_OF_IMPEDANCE;
        line = axis || line == table->strange_header_line ? line : 0;
    }
    if (!line || (bs_heading_is_unit(words) && !strcasestr(words, "bore")))
        return true;
    struct bs_heading said = bs_heading_parse(words);
    if (said.quantity == BS_AREA || said.marks & (NOT_OF_THE_BORE | BS_TRANSFORMED))
        return bs_fail(error, BS_BAD_DATA,
                       "%s: line %zu says that the second column is '%s', and not the radius or "
                       "the diameter inside; add a header, such as x_mm,diameter_mm or "
                       "x_mm,area_mm2",
                       table->path, line, words);
    if (BS_ONLY(said.quantity) & WIDTHS && !(said.mentions & ~BS_ONLY(said.quantity) & WIDTHS))
        *width = said.quantity;
    else if (*words && !(said.mentions & WIDTHS))
        bs_warnings_add(warnings,
                        "%s: line %zu describes the second column as '%s', which is not known; "
                        "check how it was read",
                        table->path, line, words);
    return true;
}

/* Radii, unless a heading, an option or a comment says otherwise. */
static bool find_width(const struct bs_instrument_file *file, struct bs_bore_layout *layout,
                       struct bs_warnings *warnings, struct bs_error *error)
{
    const struct bs_table *table = &file->table;
    bool overruled = (table->commented_header && file->options.states_diameter) ||
                     (table->prose_header && file->hints.diameter);
    layout->width = layout->across.present && !overruled ? layout->across.quantity
                    : file->hints.diameter               ? BS_DIAMETER
                                                         : BS_RADIUS;
    if (layout->across.present || file->hints.diameter || file->options.states_diameter)
        return true;
    enum bs_quantity described = BS_UNKNOWN_QUANTITY;
    if (!heed_described_width(table, &described, warnings, error))
        return false;
    if (described) {
        layout->width = described;
        return true;
    }
    struct bs_heading sure = bs_comments_on(table, WIDTHS, false),
                      doubtful = bs_comments_on(table, WIDTHS, true);
    bool no_radius = !(doubtful.mentions & BS_ONLY(BS_RADIUS));
    if (doubtful.mentions == BS_ONLY(BS_AREA))
        bs_warnings_add(warnings,
                        "%s: line %zu speaks of an area, but the widths are read as radii; for "
                        "areas, add a header such as x_mm,area_mm2",
                        table->path, doubtful.column);
    if (sure.mentions == BS_ONLY(BS_DIAMETER) && no_radius)
        layout->width = BS_DIAMETER;
    if (layout->width == BS_DIAMETER || !(doubtful.mentions & BS_ONLY(BS_DIAMETER)) ||
        sure.mentions == BS_ONLY(BS_RADIUS))
        return true;
    if (no_radius && file->hints.unit_m == 0)
        return bs_fail(error, BS_BAD_DATA,
                       "%s: line %zu speaks of a diameter, but nothing says that the column holds "
                       "diameters; give --diameter, or for radii add the line '! diameter = False'",
                       table->path, doubtful.column);
    bs_warnings_add(warnings,
                    "%s: line %zu speaks of a diameter, but the widths are read as radii; for "
                    "diameters, give --diameter",
                    table->path, doubtful.column);
    return true;
}

static void find_origin(const struct bs_instrument_file *file, struct bs_bore_layout *layout)
{
    const struct bs_table *table = &file->table;
    const struct bs_heading *along = &layout->along;
    unsigned named = table->prose_header ? 0 : along->marks & BS_ORIGINS;
    unsigned said = (along->marks | bs_comments_on(table, BS_AXES, false).marks) & BS_ORIGINS;
    layout->origin_stated = named || file->hints.origin || file->options.any;
    layout->origin_in_comment = table->commented_header || (said && along->quantity != BS_POSITION);
    if (named)
        layout->from_bell = named == BS_AT_RIM;
    else if (layout->origin_stated)
        layout->from_bell = file->hints.origin == BS_FROM_BELL && !file->options.any;
    else if (said)
        layout->from_bell = said == BS_AT_RIM;
    else
        layout->from_bell =
            along->quantity == BS_POSITION && (!table->prose_header || along->marks & BS_DEPTH);
}

/* Comments that may mean the outside, or the other end, but are not plain enough to follow. */
static void warn_of_comments(const struct bs_table *table, const struct bs_bore_layout *layout,
                             struct bs_warnings *warnings)
{
    size_t line = bs_comment_with(table, BS_OUTER, WIDTHS);
    for (size_t i = 0; i < table->column_count; i++)
        line = bs_column_heading(table, i).marks & BS_OUTER ? 0 : line;
    if (line)
        bs_warnings_add(warnings,
                        "%s: line %zu speaks of the outside, but the widths are read as those "
                        "inside the bore",
                        table->path, line);
    struct bs_heading said = bs_comments_on(table, BS_AXES, true);
    if (!layout->origin_stated && !layout->from_bell && (said.marks & BS_ORIGINS) == BS_AT_RIM)
        bs_warnings_add(warnings,
                        "%s: line %zu speaks of the bell, but the distances are read from the "
                        "mouthpiece; give --origin bell or --origin mouthpiece",
                        table->path, said.column);
}

/* As for a radius beside a diameter. */
static bool gives_same_widths(const struct bs_table *table, const struct bs_heading *one,
                              const struct bs_heading *other)
{
    const struct bs_heading *columns[] = {one, other};
    for (size_t row = 0; row < table->row_count; row++) {
        double radii[2];
        struct bs_error unread;
        for (size_t i = 0; i < 2; i++) {
            const struct bs_heading *each = columns[i];
            if (!bs_table_number(table, row, each->column, each->unit, &radii[i], &unread))
                return false;
            radii[i] *= each->scale > 0 ? each->scale : one->scale;
            radii[i] = each->quantity == BS_AREA       ? sqrt(fabs(radii[i]) / M_PI)
                       : each->quantity == BS_DIAMETER ? radii[i] / 2
                                                       : radii[i];
        }
        if (fabs(radii[1] - radii[0]) > ROUNDING_SHARE * fabs(radii[0]))
            return false;
    }
    return true;
}

/* Another width may be the true one, and any other column may describe the shape. */
static bool check_unused(const struct bs_table *table, const struct bs_bore_layout *layout,
                         struct bs_warnings *warnings, struct bs_error *error)
{
    const struct bs_heading *across = &layout->across, *const used[] = {&layout->along, across,
                                                                        &layout->along_end,
                                                                        &layout->across_end, NULL};
    /* After these, `borescan bore` adds columns that only qualify the radii. */
    bool fitted = has_own_name(table, 1) && !strcmp(bs_column_name(table, 2), "uncertainty_mm");
    if (fitted || layout->form == BS_OPENWIND_ROWS)
        return true;
    bool sections = layout->form >= BS_SECTIONS_BY_ENDS;
    for (size_t i = 0; i < table->column_count; i++) {
        struct bs_heading other = bs_column_heading(table, i);
        bool width = BS_ONLY(other.quantity) & WIDTHS,
             row_number = other.marks & BS_WEAK && !other.dimension && i < layout->along.column;
        if (!bs_column_is_unused(table, i, used) || other.marks & BS_OUTER || row_number ||
            (width && (other.marks & BS_OUT || gives_same_widths(table, across, &other))) ||
            (sections && other.quantity == BS_SHAPE) ||
            (BS_ONLY(other.quantity) & BS_AXES &&
             (sections || (other.quantity != BS_LENGTH && !(other.marks & BS_ENDS)))))
            continue;
        if (width && !(other.marks & BS_OF_HOLE) && bs_heading_is_plain(&other) &&
            !has_own_name(table, across->column))
            return bs_fail(error, BS_BAD_DATA,
                           "%s: the columns '%.60s' and '%.60s' give different widths; keep only "
                           "that of the bore's inside",
                           table->path, bs_column_name(table, across->column),
                           bs_column_name(table, i));
        bs_warnings_add(warnings, "%s: the column '%.60s' is not used; each row is read as %s",
                        table->path, bs_column_name(table, i),
                        !sections ? "a point, and cones join the points"
                        : layout->across_end.column == across->column ? "a cylinder"
                                                                      : "a cone");
    }
    return true;
}

bool bs_bore_lay_out(const struct bs_instrument_file *file, bool by_comments,
                     struct bs_bore_layout *layout, struct bs_warnings *warnings,
                     struct bs_error *error)
{
    *layout = (struct bs_bore_layout){0};
    if (!find_columns(file, layout, error) || !find_form(file, layout, error) ||
        !find_units(file, by_comments, layout, error) || !find_width(file, layout, warnings, error))
        return false;
    find_origin(file, layout);
    warn_of_comments(&file->table, layout, warnings);
    return check_unused(&file->table, layout, warnings, error);
}
