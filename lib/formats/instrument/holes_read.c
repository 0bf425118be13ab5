/* Openwind's table of side holes and valves. */
#include "formats/instrument/readers.h"

#include "base/memory.h"
#include "formats/table/readings.h"
#include "formats/table/rows.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum field {
    PLACE,
    LENGTH,
    RADIUS,
    FAR_RADIUS,
    RECONNECTION,
    SHAPE,
    LABEL,
    VARIETY,
    FIELDS
};

struct reader {
    struct bs_table table;
    struct bs_openwind_options options;
    struct bs_heading columns[FIELDS];
    struct bs_instrument *instrument;
    bool unit_assumed, diameters[FIELDS];
    unsigned said_origin; /* by the comments */
};

/* FIELDS for a heading of another kind. */
static enum field field_of(const struct bs_heading *heading)
{
    switch (heading->quantity) {
    case BS_DISTANCE:
    case BS_POSITION:
        return PLACE;
    case BS_LENGTH:
    case BS_CHIMNEY:
        return LENGTH;
    case BS_RADIUS:
    case BS_DIAMETER:
        return heading->marks & BS_OUTER            ? FIELDS
               : heading->marks & (BS_OUT | BS_END) ? FAR_RADIUS
                                                    : RADIUS;
    case BS_RECONNECTION:
        return RECONNECTION;
    case BS_SHAPE:
        return SHAPE;
    case BS_VARIETY:
        return VARIETY;
    default:
        return heading->quantity == BS_LABEL || (!heading->quantity && heading->marks & BS_OF_HOLE)
                   ? LABEL
                   : FIELDS;
    }
}

static bool is_header(char *const *cells, size_t count)
{
    size_t known = 0;
    for (size_t i = 0; i < count; i++) {
        struct bs_heading heading = bs_heading_parse(cells[i]);
        known += field_of(&heading) != FIELDS && !heading.measurement;
    }
    return known >= 3 && 2 * known >= count;
}

/* The least is the best. "Bore diameter" is not a hole's, and "ID" may be a label. */
static int demerit(const struct bs_table *table, const struct bs_heading *heading)
{
    return 4 * !bs_heading_is_plain(heading) +
           2 * (strcasestr(table->headings[heading->column], "bore") != NULL) +
           (heading->marks & BS_WEAK || heading->inferred);
}

static bool take_heading(struct reader *reader, const struct bs_heading *heading,
                         struct bs_error *error)
{
    const struct bs_table *table = &reader->table;
    enum field field = field_of(heading);
    if (field == FIELDS || (field > RADIUS && !bs_heading_is_plain(heading) && *heading->strange &&
                            !heading->strange_unit))
        return true;
    struct bs_heading *column = &reader->columns[field];
    if (column->present && demerit(table, column) == demerit(table, heading))
        column->rival = heading->column + 1;
    if (!column->present || demerit(table, heading) < demerit(table, column))
        *column = *heading;
    return strcmp(table->headings[heading->column], "position_mm") != 0 ||
           reader->instrument->rim_x_m == 0 ||
           bs_fail(
               error, BS_BAD_DATA,
               "%s: line %zu: position_mm may be from either end; write x_mm for the distance from "
               "the mouthpiece, or depth_mm for that from the rim",
               table->path, table->header_line);
}

static bool find_columns(struct reader *reader, struct bs_error *error)
{
    static const char *const needed[] = {
        [PLACE] = "position", [LENGTH] = "length or chimney", [RADIUS] = "radius or diameter"};
    const struct bs_table *table = &reader->table;
    /* Old files have no header. */
    static const enum field bare[] = {PLACE, LENGTH, RADIUS, SHAPE};
    for (enum field field = PLACE; field < FIELDS; field++)
        reader->columns[field].unit = "";
    for (size_t i = 0; i < table->column_count; i++) {
        if (!table->headings)
            reader->columns[bare[i]] =
                (struct bs_heading){.unit = "", .present = true, .column = i};
        else if (!take_heading(reader, &table->meanings[i], error))
            return false;
    }
    for (enum field field = PLACE; field < FIELDS; field++) {
        if (field < BS_COUNT(needed) && !reader->columns[field].present)
            return bs_fail(error, BS_BAD_DATA, "%s: line %zu: the header has no column for the %s",
                           table->path, table->header_line, needed[field]);
        if (!bs_column_check(table, &reader->columns[field], error))
            return false;
    }
    for (size_t i = 0; table->headings && i < table->column_count; i++) {
        enum field field = field_of(&table->meanings[i]);
        if (*table->headings[i] && (field == FIELDS || !reader->columns[field].present ||
                                    reader->columns[field].column != i))
            bs_warnings_add(&reader->instrument->warnings,
                            "%s: line %zu: the column '%.40s' is not used", table->path,
                            table->header_line, table->headings[i]);
    }
    return true;
}

static const char *cell(const struct reader *reader, size_t row, enum field field)
{
    const struct bs_heading *column = &reader->columns[field];
    return column->present ? bs_table_text(&reader->table, row, column->column) : "";
}

/* A first row of units counts as if the headings named them. Between blanks it has no cell for a
 * column of words, so its units go to the lengths in their order. */
static size_t take_units(struct bs_table *table)
{
    size_t units = 0, lengths = 0;
    for (size_t i = 0; table->headings && table->row_count && i < table->column_count; i++) {
        const char *text = bs_table_text(table, 0, i);
        if (isdigit((unsigned char)text[strspn(text, "+-.")]))
            return 0;
        units += bs_heading_is_unit(text);
        lengths += field_of(&table->meanings[i]) <= RECONNECTION;
    }
    bool packed =
        units && table->separator == ' ' && bs_table_width(table, 0) < table->column_count;
    if (!units || (packed && units != lengths))
        return 0;
    for (size_t i = 0, next = 0; i < table->column_count; i++) {
        if (field_of(&table->meanings[i]) > RECONNECTION)
            continue;
        while (packed && !bs_heading_is_unit(bs_table_text(table, 0, next)))
            next++;
        bs_table_append_words(&table->headings[i], bs_table_text(table, 0, packed ? next++ : i));
        table->meanings[i] = bs_heading_parse(table->headings[i]);
        table->meanings[i].present = true;
        table->meanings[i].column = i;
    }
    return 1;
}

/* A column with no unit of its own has the file's, or that of the positions, or metres. */
static bool settle_scales(struct reader *reader, const struct bs_file_hints *hints,
                          struct bs_error *error)
{
    const struct bs_table *table = &reader->table;
    const struct bs_openwind_options *options = &reader->options;
    const unsigned widths = BS_ONLY(BS_RADIUS) | BS_ONLY(BS_DIAMETER);
    struct bs_heading said = bs_comments_on_holes(table, BS_AXES | widths);
    reader->said_origin = said.marks & BS_ORIGINS;
    double usual_m = options->unit_m > 0                ? options->unit_m
                     : reader->columns[PLACE].scale > 0 ? reader->columns[PLACE].scale
                     : hints->unit_m > 0                ? hints->unit_m
                                                        : said.scale;
    bool said_diameters = (said.mentions & ~BS_AXES) == BS_ONLY(BS_DIAMETER);
    reader->unit_assumed = usual_m == 0;
    /* In "r_in r_out", the word is no inch. */
    if (reader->columns[FAR_RADIUS].present && reader->columns[FAR_RADIUS].scale == 0 &&
        !strcmp(reader->columns[RADIUS].unit, "in"))
        reader->columns[RADIUS].scale = 0;
    for (enum field field = PLACE; field <= RECONNECTION; field++) {
        struct bs_heading *column = &reader->columns[field];
        struct bs_heading own = bs_comments_on_holes(table, BS_ONLY(column->quantity));
        if (column->scale == 0 && options->unit_m == 0 && own.mentions)
            column->scale = own.scale;
        if (column->scale == 0)
            column->scale = usual_m > 0 ? usual_m : 1;
        if (column->quantity == BS_DIAMETER && options->states_diameter && !options->diameter)
            return bs_fail(error, BS_BAD_DATA,
                           "%s: line %zu: the heading '%.40s' contradicts '! diameter = False'; "
                           "change one of them",
                           table->path, table->header_line, bs_column_name(table, column->column));
        reader->diameters[field] = (field == RADIUS || field == FAR_RADIUS) &&
                                   (options->states_diameter ? options->diameter
                                    : table->headings        ? column->quantity == BS_DIAMETER
                                                             : hints->diameter || said_diameters);
    }
    return true;
}

/* The column's heading comes first, then that of the places, then a comment. With none of them,
 * "position" is measured as in the bore's own file. */
static bool is_from_bell(const struct reader *reader, enum field field)
{
    const struct bs_heading *place = &reader->columns[PLACE];
    const unsigned said[] = {reader->columns[field].marks, place->marks, reader->said_origin};
    for (size_t i = 0; i < BS_COUNT(said); i++)
        if (said[i] & BS_ORIGINS)
            return !(said[i] & BS_AT_ENTRANCE);
    return place->marks & BS_DEPTH ||
           (place->quantity != BS_DISTANCE && reader->instrument->rim_x_m == 0);
}

static void describe(const struct reader *reader, size_t count)
{
    const struct bs_heading *columns = reader->columns;
    bs_readings_add(
        reader->table.path, reader->options.unit_m > 0 && reader->options.states_diameter,
        "a table of holes and valves with %zu row%s: places from the %s in %s (column "
        "%zu), %s in %s (column "
        "%zu), and lengths in %s (column %zu)",
        count, count == 1 ? "" : "s", is_from_bell(reader, PLACE) ? "bell" : "mouthpiece",
        bs_unit_symbol(BS_METRES, columns[PLACE].scale), columns[PLACE].column + 1,
        reader->diameters[RADIUS] ? "diameters" : "radii",
        bs_unit_symbol(BS_METRES, columns[RADIUS].scale), columns[RADIUS].column + 1,
        bs_unit_symbol(BS_METRES, columns[LENGTH].scale), columns[LENGTH].column + 1);
}

static bool is_blank(const char *text)
{
    return !text[strspn(text, "/-")];
}

static bool read_metres(const struct reader *reader, size_t row, enum field field, double *value_m,
                        struct bs_error *error)
{
    const struct bs_heading *column = &reader->columns[field];
    if (!bs_table_number(&reader->table, row, column->column, column->unit, value_m, error))
        return false;
    *value_m *= column->scale / (reader->diameters[field] ? 2 : 1);
    if (field != PLACE && field != RECONNECTION)
        return true;
    /* A bore that was given by its depths has them as negative x. */
    const struct bs_instrument *instrument = reader->instrument;
    if (is_from_bell(reader, field))
        *value_m = instrument->rim_x_m - *value_m;
    else if (instrument->rim_x_m == 0)
        *value_m += instrument->network.bore.points[0].x_m;
    return true;
}

/* From its own column, from one headed "type", or from labels that are headed "valve". */
static const char *find_variety(const struct reader *reader, size_t row)
{
    const char *type = cell(reader, row, SHAPE);
    const struct bs_heading *labels = &reader->columns[LABEL];
    const char *heading = labels->present ? bs_column_name(&reader->table, labels->column) : "";
    if (*cell(reader, row, VARIETY))
        return cell(reader, row, VARIETY);
    if (!strcasecmp(type, "hole") || !strcasecmp(type, "valve"))
        return type;
    return strcasestr(heading, "valve") && !strcasestr(heading, "hole") ? "valve" : "";
}

static bool read_words(const struct reader *reader, size_t row, struct bs_branch *branch,
                       struct bs_error *error)
{
    const char *variety = find_variety(reader, row), *shape = cell(reader, row, SHAPE);
    const char *label = cell(reader, row, LABEL);
    bool reconnects = !is_blank(cell(reader, row, RECONNECTION));
    branch->kind = !strcasecmp(variety, "valve") || (!*variety && reconnects) ? BS_VALVE : BS_HOLE;
    if (*variety && branch->kind == BS_HOLE && strcasecmp(variety, "hole") != 0)
        return bs_fail(error, BS_BAD_DATA, "the variety '%.40s' is not hole or valve", variety);
    if (branch->kind == BS_VALVE && !reconnects)
        return bs_fail(
            error, BS_BAD_DATA,
            "a valve needs its reconnection: the place where its loop comes back to the bore");
    if (shape != variety && !is_blank(shape) && !bs_is_cone(shape))
        return bs_fail(error, BS_BAD_DATA, "the type '%.40s' is not linear, cone or cylinder",
                       shape);
    if (!reader->columns[LABEL].present) {
        snprintf(branch->label, sizeof branch->label, "%s%zu",
                 branch->kind == BS_HOLE ? "hole" : "valve",
                 reader->instrument->network.branches.count + 1);
        return true;
    }
    return bs_label_copy(branch->label, label, error);
}

static bool read_branch(const struct reader *reader, size_t row, struct bs_error *error)
{
    struct bs_branch branch = {0};
    if (read_words(reader, row, &branch, error)) {
        bool tapered = !is_blank(cell(reader, row, FAR_RADIUS));
        if (!read_metres(reader, row, PLACE, &branch.x_m, error) ||
            !read_metres(reader, row, LENGTH, &branch.length_m, error) ||
            !read_metres(reader, row, RADIUS, &branch.radius_m, error) ||
            !read_metres(reader, row, tapered ? FAR_RADIUS : RADIUS, &branch.far_radius_m, error) ||
            (branch.kind == BS_VALVE &&
             !read_metres(reader, row, RECONNECTION, &branch.rejoin_x_m, error)))
            return false;
        if (bs_network_add_branch(&reader->instrument->network, &branch, error))
            return true;
    }
    size_t used = strlen(error->message);
    if (reader->unit_assumed && (fabs(branch.x_m) > BS_BORE_MOST_LENGTH_M || branch.radius_m > 0.1))
        snprintf(error->message + used, sizeof error->message - used,
                 "; the table names no unit, so it was read in metres: add the line '! unit = mm'");
    bs_table_blame(&reader->table, row, error);
    return false;
}

bool bs_holes_parse(const char *path, char *text, struct bs_openwind_options options,
                    const struct bs_file_hints *hints, struct bs_instrument *instrument,
                    struct bs_error *error)
{
    struct reader reader = {.options = options, .instrument = instrument};
    if (!bs_openwind_prepare_table(path, text, &reader.options, error) ||
        !bs_table_parse_words(path, text, is_header, 4, &reader.table, error))
        return false;
    const struct bs_table *table = &reader.table;
    size_t first = take_units(&reader.table);
    bool ok = table->column_count
                  ? find_columns(&reader, error) && settle_scales(&reader, hints, error)
                  : !table->header_line ||
                        bs_fail(error, BS_BAD_DATA,
                                "%s: line %zu: this is not the header of a table of holes and "
                                "valves, such as 'label position radius chimney'",
                                path, table->header_line);
    struct bs_heading doubt = bs_comments_on(table, BS_AXES, true);
    if (ok && table->column_count && (doubt.marks & BS_ORIGINS) == BS_AT_RIM &&
        !is_from_bell(&reader, PLACE) && !(reader.columns[PLACE].marks & BS_ORIGINS))
        bs_warnings_add(&instrument->warnings,
                        "%s: line %zu speaks of the bell, but the places are read from the "
                        "mouthpiece; for the other end, head their column depth_mm",
                        path, doubt.column);
    for (size_t row = first; ok && row < table->row_count; row++)
        ok = read_branch(&reader, row, error);
    if (ok && table->row_count > first)
        describe(&reader, table->row_count - first);
    bs_table_clear(&reader.table);
    return ok;
}
