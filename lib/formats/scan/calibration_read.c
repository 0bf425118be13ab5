/* Makers' response files: any titles, then rows of hertz, decibels and perhaps degrees, unless a
 * header says otherwise. */
#include "formats/scan/calibration.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "formats/table/columns.h"
#include "formats/table/comments.h"
#include "formats/table/readings.h"
#include "formats/table/rows.h"
#include "formats/table/text.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define LEAST_LIKELY_MV_PA 3.0
#define MOST_LIKELY_MV_PA 60.0

enum {
    FREQUENCY,
    GAIN,
    PHASE,
    COLUMNS,
    MOST_NOTES = 8,
    MOST_NOTE_BYTES = 200,
};

static const char *const keys[COLUMNS] = {"frequency_hz", "gain_db", "phase_deg"};
static const enum bs_quantity quantities[COLUMNS] = {BS_FREQUENCY, BS_MAGNITUDE, BS_PHASE};

struct layout {
    struct bs_heading columns[COLUMNS];
    size_t width; /* how many of them the file has */
    bool linear;
};

static json_t *notes_above(const char *text, size_t first_row_line)
{
    json_t *notes = json_array();
    for (size_t line = 1; line < first_row_line && json_array_size(notes) < MOST_NOTES; line++) {
        size_t length = strcspn(text, "\n");
        char *note = bs_format("%.*s", (int)BS_MIN(length, MOST_NOTE_BYTES), text);
        for (char *tab = note; (tab = strchr(tab, '\t'));)
            *tab = ' ';
        if (note[strspn(note, " ,;")])
            json_array_append_new(notes, bs_json_string(note));
        free(note);
        text += length + (text[length] != '\0');
    }
    return notes;
}

/* The number after the words, with either decimal mark; `unit` gets what follows it. */
static bool find_figure(const char *text, const char *words, double *value, char unit[16])
{
    char digits[24] = "";
    const char *at = strcasestr(text, words);
    *unit = '\0';
    if (!at ||
        sscanf(at + strlen(words), "%*[ \t=:;,\"]%23[-+.,0-9]%15[^\n,;\"]", digits, unit) < 1)
        return false;
    char *comma = strchr(digits, ',');
    if (comma)
        *comma = comma[1] ? '.' : '\0';
    return bs_parse_number(digits, value) && fabs(*value) < 1e4;
}

/* These are different quantities, so each keeps its reference. */
static json_t *sensitivity_of(const char *titles)
{
    double value = 0, gain_db = 0;
    char unit[16];
    const char *reference = NULL;
    bool stated = find_figure(titles, "Sensitivity", &value, unit);
    if (stated && strcasestr(unit, "dBFS")) {
        reference = "full_scale_at_94_db";
    } else if (stated && strstr(unit, "mV/Pa") && value > 0) {
        value = bs_amplitude_db(value / 1000);
        reference = "volt_per_pascal";
    } else if ((stated && strstr(unit, "dB") && strstr(unit, "V/Pa")) ||
               find_figure(titles, "*1000Hz", &value, unit)) {
        reference = "volt_per_pascal";
    } else if (find_figure(titles, "Sens Factor", &value, unit)) {
        reference = "minidsp";
    }
    return reference
               ? json_pack("{sf ss so*}", "db", value, "reference", reference, "gain_db",
                           find_figure(titles, "AGain", &gain_db, unit) ? json_real(gain_db) : NULL)
               : NULL;
}

/* Whatever follows them is a remark. */
static size_t leading_numbers(const struct bs_table *table, size_t row)
{
    size_t count = 0;
    while (count < table->column_count && bs_table_looks_numeric(bs_table_text(table, row, count)))
        count++;
    return count;
}

/* Of several curves, as for two angles of incidence, the first. */
static struct bs_heading pick_gain(const struct bs_table *table)
{
    for (size_t column = 0; column < table->column_count; column++)
        if (bs_column_heading(table, column).quantity == BS_MAGNITUDE &&
            bs_column_heading(table, column).marks & BS_DECIBELS)
            return bs_column_heading(table, column);
    struct bs_heading gain = bs_column_pick(table, BS_ONLY(BS_MAGNITUDE), 0);
    gain.rival = 0;
    return gain;
}

static bool follow_header(const struct bs_table *table, struct layout *layout,
                          struct bs_error *error)
{
    struct bs_heading *columns = layout->columns, *gain = &columns[GAIN], *phase = &columns[PHASE];
    columns[FREQUENCY] = bs_column_pick(table, BS_ONLY(BS_FREQUENCY), 0);
    *gain = pick_gain(table);
    *phase = bs_column_pick(table, BS_ONLY(BS_PHASE), 0);
    if (gain->marks & (BS_OF_IMPEDANCE | BS_OF_ADMITTANCE))
        return bs_fail(
            error, BS_BAD_DATA,
            "%s: this is not a microphone's response: the column '%.60s' holds an impedance",
            table->path, bs_column_name(table, gain->column));
    if (!columns[FREQUENCY].present || !gain->present)
        return bs_fail(error, BS_BAD_DATA,
                       "%s: the header is '%.40s', '%.40s'; it must name a frequency and a gain, "
                       "as in frequency_hz,gain_db",
                       table->path, bs_column_name(table, 0), bs_column_name(table, 1));
    gain->strange_unit |= gain->dimension != BS_NO_DIMENSION;
    /* A third column under no heading is the phase, as in a file with no header. */
    bool unheaded = !phase->present && layout->width == COLUMNS && !*bs_column_name(table, PHASE);
    phase->column = unheaded ? PHASE : phase->column;
    bool any = false;
    for (size_t row = 0; phase->present && row < table->row_count; row++)
        any = any || *bs_table_text(table, row, phase->column);
    layout->width = unheaded || any ? COLUMNS : PHASE;
    return bs_column_check(table, &columns[FREQUENCY], error) &&
           ((gain->marks & (BS_DECIBELS | BS_TRANSFORMED)) == BS_DECIBELS ||
            bs_column_check(table, gain, error)) &&
           (layout->width < COLUMNS || bs_column_check(table, phase, error));
}

/* "Frequency,On axis,Off axis" has no phase, and "Hz mV/Pa" no decibels. "Frequency response curve"
 * is only a title. */
static bool check_unknown_header(const struct bs_table *table, size_t width, struct bs_error *error)
{
    char cells[COLUMNS][BS_COMMENT_WORDS_SIZE];
    size_t line = bs_comment_cells(table, cells, width);
    struct bs_heading first = bs_heading_parse(line ? cells[FREQUENCY] : "");
    bool separated = line == table->strange_header_line && table->separator != ' ';
    if (first.quantity != BS_FREQUENCY || first.measurement || !(first.dimension || separated))
        return true;
    for (size_t i = GAIN; i < width; i++) {
        struct bs_heading heading = bs_heading_parse(cells[i]);
        if (heading.quantity != quantities[i] || !bs_heading_is_known(&heading))
            return bs_fail(error, BS_BAD_DATA,
                           "%s: line %zu: the heading '%s' is not known. Name the columns "
                           "frequency_hz, gain_db and phase_deg",
                           table->path, line, cells[i]);
    }
    return true;
}

static bool lay_out(const struct bs_table *table, struct layout *layout, struct bs_error *error)
{
    static const double usual_scales[COLUMNS] = {1, 1, M_PI / 180};
    static const char *const usual_units[COLUMNS] = {"Hz", "dB", "deg"};
    layout->width = leading_numbers(table, 0) > PHASE ? COLUMNS : PHASE;
    for (size_t i = 0; i < COLUMNS; i++)
        layout->columns[i] = (struct bs_heading){.unit = "", .column = i};
    if (table->headings ? !follow_header(table, layout, error)
                        : !check_unknown_header(table, layout->width, error))
        return false;
    for (size_t i = 0; i < COLUMNS; i++) {
        struct bs_heading *column = &layout->columns[i],
                          said = bs_comments_on(table, BS_ONLY(quantities[i]), false);
        column->scale = i == GAIN           ? 1
                        : column->scale > 0 ? column->scale
                        : said.scale > 0    ? said.scale
                                            : usual_scales[i];
        column->unit = *column->unit && i != GAIN ? column->unit : usual_units[i];
        if (i == GAIN && !(column->marks & BS_DECIBELS))
            layout->linear =
                column->marks & BS_LINEAR ||
                (said.marks & BS_LINEAR && (said.mentions || said.marks & BS_OF_RESPONSE));
    }
    return true;
}

/* `values` holds the row before, and gets this one with its phase unwrapped. */
static bool read_row(const struct bs_table *table, size_t row, const struct layout *layout,
                     double *values, struct bs_error *error)
{
    double last_hz = values[FREQUENCY], last_deg = values[PHASE];
    for (size_t i = 0; i < layout->width; i++)
        if (!bs_table_number(table, row, layout->columns[i].column, layout->columns[i].unit,
                             &values[i], error))
            return false;
    values[FREQUENCY] *= layout->columns[FREQUENCY].scale;
    values[PHASE] *= layout->columns[PHASE].scale == 1 ? 180 / M_PI : 1;
    if (layout->linear)
        values[GAIN] = 20 * log10(values[GAIN]);
    bool ok = true;
    if (leading_numbers(table, row) > layout->width && !*bs_column_name(table, layout->width))
        ok = bs_fail(error, BS_BAD_DATA,
                     "too many numbers; every row must have hertz and decibels, or every row "
                     "hertz, decibels and degrees");
    else if (values[FREQUENCY] < 0 || values[FREQUENCY] > 1e7 ||
             !(fabs(values[GAIN]) <= BS_MOST_CURVE_DB) || fabs(values[PHASE]) > 1e6)
        ok = bs_fail(error, BS_BAD_DATA,
                     "%g Hz, %g dB, %g degrees is impossible for a microphone's response",
                     values[FREQUENCY], values[GAIN], values[PHASE]);
    else if (row && values[FREQUENCY] <= last_hz)
        ok = bs_fail(error, BS_BAD_DATA, "the frequencies must rise, but %g Hz follows %g Hz",
                     values[FREQUENCY], last_hz);
    if (!ok)
        bs_table_blame(table, row, error);
    if (row)
        values[PHASE] -= 360 * round((values[PHASE] - last_deg) / 360);
    return ok;
}

/* A long file is thinned to even steps of pitch, so that it keeps all of its lowest rows. */
static void keep_rows(double (*rows)[COLUMNS], size_t count, size_t width, json_t *curve)
{
    double span = log(rows[count - 1][FREQUENCY]) - log(rows[1][FREQUENCY]), next_hz = 0;
    double ratio = count > BS_MOST_CURVE_ROWS ? exp(span / (BS_MOST_CURVE_ROWS - 4)) : 1;
    for (size_t i = 0; i < width; i++)
        json_object_set_new(curve, keys[i], json_array());
    for (size_t row = 0; row < count; row++) {
        if (rows[row][FREQUENCY] < next_hz && row + 1 < count)
            continue;
        next_hz = rows[row][FREQUENCY] * ratio;
        for (size_t i = 0; i < width; i++)
            json_array_append_new(json_object_get(curve, keys[i]), json_real(rows[row][i]));
    }
}

/* Decibels are near 0 in the middle of a microphone's band, and a ratio is near 1. */
static bool check_gains(const struct bs_table *table, const struct layout *layout,
                        double (*rows)[COLUMNS], struct bs_error *error)
{
    const struct bs_heading *gain = &layout->columns[GAIN];
    size_t middle = 0;
    bool positive = true;
    for (size_t row = 0; row < table->row_count; row++) {
        positive = positive && rows[row][GAIN] > 0;
        middle =
            fabs(rows[row][FREQUENCY] - 1000) < fabs(rows[middle][FREQUENCY] - 1000) ? row : middle;
    }
    if (gain->present && !layout->linear && !(gain->marks & BS_DECIBELS) && positive &&
        fabs(rows[middle][GAIN] - 1) < 0.1)
        return bs_fail(error, BS_BAD_DATA,
                       "%s: the column '%.60s' names no unit, and may hold ratios; name it gain_db "
                       "or gain_linear",
                       table->path, bs_column_name(table, gain->column));
    if (!layout->linear && !(gain->marks & BS_DECIBELS) && positive &&
        rows[middle][GAIN] > LEAST_LIKELY_MV_PA && rows[middle][GAIN] < MOST_LIKELY_MV_PA)
        bs_warn("%s: the gains are read in dB, but are like millivolts per pascal; if they are, "
                "head their column gain_linear",
                table->path);
    size_t line = bs_comment_with(table, BS_TRANSFORMED, 0);
    if (line)
        bs_warn("%s: line %zu may mean that the curve is reversed, but it is read as the "
                "microphone's own response, and is subtracted",
                table->path, line);
    double last_hz = rows[table->row_count - 1][FREQUENCY];
    return last_hz >= 200 ||
           bs_fail(error, BS_BAD_DATA,
                   "%s: ends at %g Hz; the frequencies must be in hertz, unless a heading says kHz",
                   table->path, last_hz);
}

static void describe(const struct bs_table *table, const struct layout *layout, size_t kept)
{
    const struct bs_heading *columns = layout->columns;
    char *text = NULL;
    size_t size = 0;
    FILE *stream = bs_allocated(open_memstream(&text, &size));
    fprintf(stream,
            "a microphone's response: frequencies in %s (column %zu), gains %s (column %zu)",
            bs_unit_symbol(BS_HERTZ, columns[FREQUENCY].scale), columns[FREQUENCY].column + 1,
            layout->linear ? "as ratios" : "in dB", columns[GAIN].column + 1);
    if (layout->width == COLUMNS)
        fprintf(stream, ", phases in %s (column %zu)",
                columns[PHASE].scale == 1 ? "radians" : "degrees", columns[PHASE].column + 1);
    for (size_t i = 0; i < table->column_count; i++)
        if (*bs_column_name(table, i) && i != columns[FREQUENCY].column &&
            i != columns[GAIN].column && (layout->width < COLUMNS || i != columns[PHASE].column))
            fprintf(stream, "; '%.40s' is not used", bs_column_name(table, i));
    if (columns[GAIN].marks & BS_CORRECTION)
        fputs("; the gains are the microphone's own, and are subtracted", stream);
    if (kept < table->row_count)
        fprintf(stream, "; its %zu rows are thinned to %zu", table->row_count, kept);
    fclose(stream);
    bs_readings_add(table->path, false, "%s", text);
    free(text);
}

static bool read_rows(const struct bs_table *table, json_t *curve, struct bs_error *error)
{
    struct layout layout = {0};
    if (table->row_count < 2)
        return bs_fail(error, BS_BAD_DATA,
                       "%s: has %zu rows of hertz and decibels; a response needs two or more",
                       table->path, table->row_count);
    double(*rows)[COLUMNS] = bs_alloc(table->row_count, sizeof *rows);
    bool ok = lay_out(table, &layout, error);
    for (size_t row = 0; ok && row < table->row_count; row++) {
        memmove(rows[row], rows[row - (row > 0)], sizeof *rows);
        ok = read_row(table, row, &layout, rows[row], error);
    }
    ok = ok && check_gains(table, &layout, rows, error);
    if (ok) {
        keep_rows(rows, table->row_count, layout.width, curve);
        describe(table, &layout, json_array_size(json_object_get(curve, keys[FREQUENCY])));
    }
    free(rows);
    return ok;
}

json_t *bs_calibration_read_response(const char *path, struct bs_error *error)
{
    char *text = bs_text_read(path, error);
    if (!text)
        return NULL;
    char *parsed = bs_copy_text(text);
    struct bs_table table = {0};
    json_t *curve = json_object();
    if (bs_table_parse_loose(path, parsed, &table, error) && read_rows(&table, curve, error)) {
        json_object_set_new(curve, "notes", notes_above(text, table.lines[0]));
        json_t *sensitivity = sensitivity_of(table.comments);
        if (sensitivity)
            json_object_set_new(curve, "sensitivity", sensitivity);
    } else {
        json_decref(curve);
        curve = NULL;
    }
    bs_table_clear(&table);
    free(parsed);
    free(text);
    return curve;
}
