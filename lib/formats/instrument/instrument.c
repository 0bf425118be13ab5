#include "formats/instrument/readers.h"

#include "base/memory.h"
#include "formats/table/text.h"

#include <ctype.h>
#include <string.h>

/* A row of a bore has two values, or four and more. */
static bool holds_impedance(const struct bs_instrument_file *file)
{
    const struct bs_table *table = &file->table;
    struct bs_heading width =
        bs_column_pick(table, BS_ONLY(BS_RADIUS) | BS_ONLY(BS_DIAMETER) | BS_ONLY(BS_AREA), 0);
    struct bs_heading frequency = bs_column_pick(table, BS_ONLY(BS_FREQUENCY), 0);
    unsigned parts = BS_ONLY(BS_REAL) | BS_ONLY(BS_IMAGINARY) | BS_ONLY(BS_PHASE);
    if (table->headings)
        return frequency.present ? bs_heading_is_plain(&frequency) || !width.present
                                 : !width.present && bs_column_pick(table, parts, 0).present;
    if (file->options.any || file->is_matlab ||
        (table->strange_header_line && file->hints.bore_only))
        return false;
    size_t count = bs_table_width(table, 0);
    return count == 3 || (count > 3 && file->hints.columns && file->hints.only_file &&
                          !isalpha((unsigned char)*bs_table_text(table, 0, 4)));
}

/* Under unknown headings, three columns may as well be a bore's. */
static bool read_impedance(const struct bs_instrument_file *file, struct bs_instrument *instrument,
                           struct bs_error *error)
{
    const struct bs_table *table = &file->table;
    if (bs_instrument_read_impedance(file, instrument, error))
        return true;
    if (table->strange_header_line && !file->hints.columns)
        bs_error_set(
            error, BS_BAD_DATA,
            "%s: line %zu: the headings are not known: %s. Name the columns x_mm,radius_mm for a "
            "bore, or frequency_hz,real,imag for an impedance; or give --columns",
            table->path, table->strange_header_line, table->strange_header);
    return false;
}

/* The file's text, or its block where it is a whole instrument. `whole` gets the options and the
 * blocks of such a file: clear it either way. */
static char *read_part(const char *path, bool chart, struct bs_instrument_file *whole,
                       struct bs_error *error)
{
    char *text = bs_text_read(path, error), *bore = text ? bs_copy_text(text) : NULL;
    struct bs_error later; /* the table's own reader reports it */
    whole->has_holes = text && bs_openwind_prepare(path, bore, whole, &later) && whole->has_holes &&
                       (whole->has_bore || strcasestr(whole->chart_text, "label"));
    free(bore);
    if (!whole->has_holes) {
        whole->options = (struct bs_openwind_options){0};
        return text;
    }
    free(text);
    return bs_copy_text(chart ? whole->chart_text : whole->holes_text);
}

static void clear_file(struct bs_instrument_file *file)
{
    bs_table_clear(&file->table);
    free(file->holes_text);
    free(file->chart_text);
}

static bool read_holes(const char *path, const struct bs_file_hints *hints,
                       struct bs_instrument *instrument, struct bs_error *error)
{
    struct bs_instrument_file whole = {0};
    bs_network_clear_chart(&instrument->network);
    bs_branches_clear(&instrument->network.branches);
    char *text = read_part(path, false, &whole, error);
    bool ok = text && bs_holes_parse(path, text, whole.options, hints, instrument, error) &&
              (instrument->network.branches.count ||
               bs_fail(error, BS_BAD_DATA, "%s lists no hole or valve", path)) &&
              (!whole.has_holes || hints->chart_path ||
               bs_chart_parse(path, whole.chart_text, false, instrument, error));
    clear_file(&whole);
    free(text);
    return ok;
}

static bool read_chart(const char *path, struct bs_instrument *instrument, struct bs_error *error)
{
    struct bs_instrument_file whole = {0};
    bs_network_clear_chart(&instrument->network);
    char *text = read_part(path, true, &whole, error);
    bool ok = text && bs_chart_parse(path, text, true, instrument, error);
    clear_file(&whole);
    free(text);
    return ok;
}

/* Each table comes from its own file, or else from the bore's, if there is one. */
static bool read_tables(const struct bs_instrument_file *file, const struct bs_file_hints *hints,
                        struct bs_instrument *instrument, struct bs_error *error)
{
    bool own = file && file->has_holes;
    bool ok = hints->holes_path ? read_holes(hints->holes_path, hints, instrument, error)
                                : !own || bs_holes_parse(file->table.path, file->holes_text,
                                                         file->options, hints, instrument, error);
    ok = ok && (hints->chart_path ? read_chart(hints->chart_path, instrument, error)
                                  : !own || instrument->network.fingering_count ||
                                        bs_chart_parse(file->table.path, file->chart_text, false,
                                                       instrument, error));
    if (ok)
        bs_instrument_finger(instrument, BS_NO_FINGERING);
    return ok;
}

bool bs_instrument_of_network(struct bs_network network, const struct bs_file_hints *hints,
                              struct bs_instrument *instrument, struct bs_error *error)
{
    *instrument = (struct bs_instrument){
        .network = network, .rim_x_m = network.bore.points[network.bore.count - 1].x_m};
    if (read_tables(NULL, hints, instrument, error))
        return true;
    bs_instrument_clear(instrument);
    return false;
}

void bs_instrument_finger(struct bs_instrument *instrument, size_t fingering)
{
    const struct bs_bore *last =
        instrument->bore.count ? &instrument->bore : &instrument->network.bore;
    instrument->rim_x_m -= last->points[last->count - 1].x_m;
    bs_bore_clear(&instrument->bore);
    bs_branches_clear(&instrument->branches);
    bs_network_finger(&instrument->network, fingering, &instrument->bore, &instrument->branches);
    instrument->rim_x_m += instrument->branches.rim_x_m;
    instrument->fingering = fingering;
}

bool bs_instrument_read(const char *path, const struct bs_file_hints *hints,
                        struct bs_instrument *instrument, struct bs_error *error)
{
    *instrument = (struct bs_instrument){0};
    struct bs_instrument_file file = {.hints = *hints};
    char *text = bs_text_read(path, error);
    file.is_matlab = text && bs_matlab_prepare(path, text, &instrument->warnings);
    bool ok = text && bs_openwind_prepare(path, text, &file, error) &&
              bs_table_parse_loose(path, text, &file.table, error) &&
              bs_columns_check_rows(&file.table, error);
    if (ok && file.table.row_count == 0)
        ok = bs_fail(
            error, BS_BAD_DATA,
            file.has_holes
                ? "%s holds holes or valves but no bore; give it as --holes"
                : "%s: no rows of numbers, so neither a bore nor an impedance. A "
                  "row may hold words only under headings that are known, such as x_mm,radius_mm",
            path);
    if (ok && hints->bore_only && holds_impedance(&file))
        ok = bs_fail(error, BS_BAD_DATA, "%s holds an impedance, not a bore", path);
    if (ok)
        ok = holds_impedance(&file) ? read_impedance(&file, instrument, error)
                                    : bs_instrument_read_bore(&file, instrument, error) &&
                                          read_tables(&file, hints, instrument, error);
    instrument->network.family = file.family;
    instrument->network.transposition = file.transposition;
    if (!ok)
        bs_instrument_clear(instrument);
    clear_file(&file);
    free(text);
    return ok;
}

void bs_instrument_clear(struct bs_instrument *instrument)
{
    bs_network_clear(&instrument->network);
    bs_branches_clear(&instrument->branches);
    bs_warnings_clear(&instrument->warnings);
    bs_bore_clear(&instrument->bore);
    bs_impedance_clear(&instrument->impedance);
    *instrument = (struct bs_instrument){0};
}
