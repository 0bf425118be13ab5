/* Which columns of a table give an impedance, and in which form. */
#include "formats/instrument/readers.h"

#include "base/file_kind.h"
#include "base/memory.h"

#include <math.h>
#include <string.h>

#define MOST_PHASE 1e5
#define FOREIGN (BS_OF_RESPONSE | BS_OF_ADMITTANCE)
#define VALUES (BS_ONLY(BS_REAL) | BS_ONLY(BS_IMAGINARY) | BS_ONLY(BS_MAGNITUDE))

enum {
    LEAST_TELLING_ROWS = 16,
    LONGEST_SYMBOL = 3, /* such as k or w; a longer word is a title */
};

static struct bs_heading pick(const struct bs_table *table, enum bs_quantity quantity)
{
    struct bs_heading found = bs_column_pick(table, BS_ONLY(quantity), FOREIGN);
    struct bs_heading axis = bs_column_pick(table, BS_ONLY(BS_DISTANCE), 0);
    /* Beside a frequency, "Z_in" is not in inches. */
    if (quantity == BS_MAGNITUDE && !found.present && axis.marks & BS_OF_IMPEDANCE &&
        bs_heading_is_plain(&axis) && !strcmp(axis.unit, "in"))
        return (struct bs_heading){BS_MAGNITUDE, .marks = axis.marks, .unit = "", .present = true,
                                   .column = axis.column};
    return found;
}

/* A bare "dB" or "Pa" is more often a level of sound. */
static bool is_foreign(const struct bs_heading *heading)
{
    return heading->marks & BS_OF_ADMITTANCE ||
           (!(heading->marks & (BS_OF_IMPEDANCE | BS_NORMALISED)) &&
            heading->dimension != BS_PA_S_M3 &&
            (heading->marks & BS_OF_RESPONSE ||
             (heading->inferred && heading->quantity == BS_MAGNITUDE)));
}

/* Beside Z, a word that is not known is mostly a name: "Z horn". */
static bool check_heading(const struct bs_table *table, const struct bs_heading *heading,
                          struct bs_warnings *warnings, struct bs_error *error)
{
    bool named = *heading->strange && !heading->strange_unit && !heading->rival &&
                 heading->marks & BS_OF_IMPEDANCE;
    if (named)
        bs_warnings_add(warnings,
                        "%s: '%s' in the heading '%.60s' is not known, and is taken as a name",
                        table->path, heading->strange, bs_column_name(table, heading->column));
    return named || bs_column_check(table, heading, error);
}

static bool check_header(const struct bs_table *table, const struct bs_impedance_layout *layout,
                         struct bs_warnings *warnings, struct bs_error *error)
{
    const struct bs_heading *first =
        layout->second.marks & BS_OF_ADMITTANCE && !is_foreign(&layout->first) ? &layout->second
                                                                               : &layout->first;
    if (is_foreign(first) || (first->quantity == BS_REAL && first->marks & BS_DECIBELS))
        return bs_fail(error, BS_BAD_DATA,
                       "%s: this is not an impedance: the column '%.60s' holds %s", table->path,
                       bs_column_name(table, first->column),
                       first->marks & BS_OF_ADMITTANCE
                           ? "an admittance, a reflection, or another kind of impedance"
                           : "a level of sound, or a gain");
    if (!layout->frequency.present || !first->present || !layout->second.present)
        return bs_fail(error, BS_BAD_DATA,
                       "%s: the header is '%.40s', '%.40s', '%.40s'; it must name the frequency, "
                       "and real and imag, or magnitude and phase",
                       table->path, bs_column_name(table, 0), bs_column_name(table, 1),
                       bs_column_name(table, 2));
    return bs_column_check(table, &layout->frequency, error) &&
           check_heading(table, first, warnings, error) &&
           check_heading(table, &layout->second, warnings, error);
}

/* The two columns that follow one another, past the frequency's. */
static void take_by_place(const struct bs_table *table, struct bs_impedance_layout *layout)
{
    size_t at = layout->frequency.column, first = at + 2 < table->column_count ? at + 1 : at == 0;
    layout->first = bs_column_heading(table, first);
    layout->second = bs_column_heading(table, first + 1 + (first + 1 == at));
}

static void heed_comments(const struct bs_instrument_file *file, struct bs_impedance_layout *layout,
                          struct bs_warnings *warnings)
{
    const struct bs_table *table = &file->table;
    struct bs_heading rate = bs_comments_on(table, BS_ONLY(BS_FREQUENCY), false),
                      values = bs_comments_on(table, VALUES, false);
    struct bs_heading doubt = bs_comments_on(table, BS_ONLY(BS_FREQUENCY), true),
                      phase = bs_comments_on(table, BS_ONLY(BS_PHASE), false);
    if (layout->frequency.scale == 0)
        layout->frequency.scale = rate.scale;
    if (layout->frequency.scale == 0 && doubt.scale > 0 && doubt.scale != 1)
        bs_warnings_add(warnings,
                        "%s: line %zu speaks of %s, but the frequencies are read in Hz; if that is "
                        "wrong, give the column a heading such as frequency_khz",
                        table->path, doubt.column, doubt.unit);
    bool stated = layout->first.scale > 0 || layout->first.marks & (BS_NORMALISED | BS_DECIBELS);
    if (!stated && file->hints.scale_pa_s_m3 == 0 && !file->hints.normalised)
        layout->first.scale = values.scale;
    /* Above a header, "level in dB" is the sweep's. */
    bool linear = layout->first.quantity == BS_REAL ||
                  (table->headings && values.marks & BS_OF_RESPONSE &&
                   !(values.marks & BS_OF_IMPEDANCE) && !is_foreign(&layout->first));
    if (!stated)
        layout->first.marks |=
            values.marks &
            ((linear ? 0 : BS_DECIBELS) |
             (layout->first.scale > 0 || file->hints.scale_pa_s_m3 > 0 ? 0 : BS_NORMALISED));
    if (layout->columns || layout->first.quantity == BS_REAL)
        return;
    if (phase.scale > 0 && (phase.mentions || layout->second.present) &&
        !(values.mentions & BS_ONLY(BS_REAL)))
        layout->columns = phase.scale == 1 ? BS_MAGNITUDE_RADIANS : BS_MAGNITUDE_DEGREES;
}

static enum bs_columns form_of_header(const char *path, const struct bs_impedance_layout *layout)
{
    if (layout->first.quantity == BS_REAL && layout->second.quantity == BS_IMAGINARY)
        return BS_REAL_IMAG;
    if (layout->second.dimension == BS_RADIANS)
        return layout->second.scale == 1 ? BS_MAGNITUDE_RADIANS : BS_MAGNITUDE_DEGREES;
    return bs_file_ends_with(path, ".zma") ? BS_MAGNITUDE_DEGREES : BS_COLUMNS_UNSTATED;
}

/* Among several files, the option is meant for those that do not say what they hold. */
static void heed_option(const struct bs_instrument_file *file, struct bs_impedance_layout *layout,
                        struct bs_warnings *warnings)
{
    enum bs_columns asked = file->hints.columns;
    bool contradicts = layout->columns
                           ? layout->columns != asked
                           : asked == BS_REAL_IMAG && layout->second.quantity == BS_PHASE;
    bool decides = !contradicts || file->hints.only_file || file->table.prose_header;
    if (contradicts)
        bs_warnings_add(
            warnings,
            decides ? "%s: --columns overrules what the file says of its columns"
                    : "%s says what its columns hold, so --columns applies only to the other files",
            file->table.path);
    layout->columns = decides ? asked : layout->columns;
}

/* No phase is so large, nor a part of an admittance, whatever the comments speak of. */
static bool holds_large_values(const struct bs_table *table, size_t column)
{
    struct bs_error later; /* the rows report it */
    double value = 0;
    for (size_t row = 0; row < table->row_count; row++)
        if (bs_table_number(table, row, column, "", &value, &later) && fabs(value) > MOST_PHASE)
            return true;
    return false;
}

static bool check_bare(const struct bs_table *table, struct bs_error *error)
{
    struct bs_heading said = bs_comments_on(table, VALUES, false);
    said.inferred = false;
    if (bs_file_ends_with(table->path, ".frd"))
        return bs_fail(error, BS_BAD_DATA,
                       "%s: this is not an impedance: an .frd file holds levels in decibels",
                       table->path);
    return !is_foreign(&said) ||
           bs_fail(
               error, BS_BAD_DATA,
               "%s: this is not an impedance: line %zu speaks of a level, a gain or an admittance",
               table->path, said.column);
}

/* As in "# k Re(Z) Im(Z)". */
static bool check_commented_axis(const struct bs_table *table, struct bs_error *error)
{
    char cells[3][BS_COMMENT_WORDS_SIZE];
    size_t line = bs_comment_cells(table, cells, 3);
    if (!line)
        return true;
    struct bs_heading axis = bs_heading_parse(cells[0]), first = bs_heading_parse(cells[1]),
                      second = bs_heading_parse(cells[2]);
    return axis.quantity == BS_FREQUENCY || !*axis.strange ||
           strlen(axis.strange) > LONGEST_SYMBOL || !bs_heading_is_known(&first) ||
           !bs_heading_is_known(&second) ||
           bs_fail(error, BS_BAD_DATA,
                   "%s: line %zu: '%s' is not known as a frequency; write frequency_hz, or omega "
                   "for radians a second",
                   table->path, line, cells[0]);
}

/* What may be the curve that was meant, or another quantity than it seems. */
static void warn_of_rivals(const struct bs_table *table, const struct bs_impedance_layout *layout,
                           struct bs_warnings *warnings)
{
    const struct bs_heading *first = &layout->first, *const used[] = {&layout->frequency, first,
                                                                      &layout->second, NULL};
    for (size_t i = 0; i < table->column_count; i++) {
        struct bs_heading other = bs_column_heading(table, i);
        if (bs_column_is_unused(table, i, used) && other.quantity == first->quantity &&
            !is_foreign(&other) && *other.strange)
            bs_warnings_add(
                warnings, "%s: the column '%.60s' is not used; the curve is that of '%.60s'",
                table->path, bs_column_name(table, i), bs_column_name(table, first->column));
    }
    size_t line = bs_comment_with(table, BS_OF_ADMITTANCE, 0);
    if (line && !(first->marks & BS_OF_IMPEDANCE) && !holds_large_values(table, first->column))
        bs_warnings_add(warnings,
                        "%s: line %zu may speak of an admittance or a reflection, but the values "
                        "are read as an input impedance",
                        table->path, line);
}

bool bs_impedance_lay_out(const struct bs_instrument_file *file, struct bs_impedance_layout *layout,
                          struct bs_warnings *warnings, struct bs_error *error)
{
    const struct bs_table *table = &file->table;
    struct bs_heading real = pick(table, BS_REAL), imaginary = pick(table, BS_IMAGINARY);
    struct bs_heading magnitude = pick(table, BS_MAGNITUDE), phase = pick(table, BS_PHASE);
    bool polar = magnitude.present && phase.present && !is_foreign(&magnitude);
    bool cartesian = real.present && imaginary.present &&
                     !(polar && (is_foreign(&real) || !bs_heading_is_plain(&real) ||
                                 file->hints.columns > BS_REAL_IMAG));
    *layout = (struct bs_impedance_layout){pick(table, BS_FREQUENCY), cartesian ? real : magnitude,
                                           cartesian ? imaginary : phase, 0, 0};
    for (size_t i = 0; i < table->column_count; i++)
        if (!strcasecmp(bs_column_name(table, i), "uncertainty_percent"))
            layout->uncertainty_column = i + 1;
    bool by_size = !file->hints.columns && !table->headings && holds_large_values(table, 2);
    bool ok = table->headings
                  ? check_header(table, layout, warnings, error)
                  : (by_size || check_bare(table, error)) && check_commented_axis(table, error);
    if (!ok && (!file->hints.columns || table->column_count < 3 ||
                (is_foreign(&layout->first) && !file->hints.only_file)))
        return false;
    if (!ok)
        bs_warnings_add(warnings, "%s; but --columns decides", error->message);
    if (!layout->first.present || !layout->second.present)
        take_by_place(table, layout);
    if (by_size)
        layout->first.quantity = BS_REAL;
    if (layout->frequency.dimension != BS_HERTZ)
        layout->frequency.scale = 0;
    if (layout->first.dimension != BS_PA_S_M3 && layout->first.dimension != BS_PASCALS)
        layout->first.scale = 0;
    layout->columns = form_of_header(table->path, layout);
    if (file->hints.columns)
        heed_option(file, layout, warnings);
    heed_comments(file, layout, warnings);
    warn_of_rivals(table, layout, warnings);
    return true;
}

/* In degrees the phase swings far both ways, or leaps between rows, as unwrapped radians do not. In
 * radians it keeps a passive bore's real part positive, while the magnitude shows resonances, over
 * which degrees would have to swing. */
static enum bs_columns unit_of_phase(const struct bs_impedance *raw, bool decibels)
{
    size_t large = 0, leaps = 0, passive = 0, count = raw->count;
    double least = 0, most = 0, lowest = INFINITY, highest = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        double phase = cimag(raw->values[i]);
        large += fabs(phase) > 2 * M_PI;
        leaps += i && fabs(phase - cimag(raw->values[i - 1])) > 2 * M_PI;
        passive += cos(phase) > -0.1;
        least = fmin(least, phase);
        most = fmax(most, phase);
        lowest = fmin(lowest, creal(raw->values[i]));
        highest = fmax(highest, creal(raw->values[i]));
    }
    bool swings = (least < -30 && most > 30) || (least == 0 && most > 270 && most <= 360 && leaps);
    bool radians_fit = count >= LEAST_TELLING_ROWS && 10 * passive >= 9 * count;
    bool below_a_peak = !radians_fit && cimag(raw->values[0]) > 45 && most < 100 && least > -100;
    if (4 * large > count &&
        (10 * leaps > count || below_a_peak || (swings && (!radians_fit || leaps))))
        return BS_MAGNITUDE_DEGREES;
    bool resonant = decibels ? highest - lowest > 10 : highest > 3 * lowest;
    return radians_fit && resonant && most - least < 30 + 100.0 * (10 * large < count)
               ? BS_MAGNITUDE_RADIANS
               : BS_COLUMNS_UNSTATED;
}

/* The numbers settle it only where they rule the other forms out. */
bool bs_impedance_settle_form(const struct bs_table *table, struct bs_impedance_layout *layout,
                              const struct bs_impedance *raw, struct bs_warnings *warnings,
                              struct bs_error *error)
{
    double least_first = INFINITY, largest_second = 0;
    for (size_t i = 0; i < raw->count; i++) {
        least_first = fmin(least_first, creal(raw->values[i]));
        largest_second = fmax(largest_second, fabs(cimag(raw->values[i])));
    }
    bool decibels = layout->first.marks & BS_DECIBELS;
    if (!layout->columns && layout->second.present) {
        layout->columns = unit_of_phase(raw, decibels);
        if (!layout->columns)
            return bs_fail(error, BS_BAD_DATA,
                           "%s: the phase names no unit; give --columns magnitude-degrees or "
                           "magnitude-radians",
                           table->path);
        if (layout->columns == BS_MAGNITUDE_RADIANS)
            bs_warnings_add(warnings,
                            "%s: the phase names no unit, and its values look like radians. If "
                            "they are degrees, add --columns magnitude-degrees",
                            table->path);
    }
    if (!layout->columns && largest_second > 1e4) {
        layout->columns = BS_REAL_IMAG;
        if (table->strange_header_line)
            bs_warnings_add(warnings, "%s: line %zu: the headings are not known: %s", table->path,
                            table->strange_header_line, table->strange_header);
    }
    if (!layout->columns)
        return bs_fail(error, BS_BAD_DATA,
                       "%s: nothing says what the three columns hold; give --columns real-imag, "
                       "magnitude-degrees or magnitude-radians. Openwind writes real-imag",
                       table->path);
    if (layout->columns == BS_REAL_IMAG)
        layout->first.marks &= ~(unsigned)BS_DECIBELS;
    return layout->columns == BS_REAL_IMAG || decibels || least_first >= 0 ||
           bs_fail(error, BS_BAD_DATA,
                   "%s: a magnitude cannot be %g; if it is in decibels, add the line '# magnitude "
                   "in dB'",
                   table->path, least_first);
}
