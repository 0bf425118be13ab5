#include "formats/instrument/readers.h"

#include "base/memory.h"
#include "formats/table/readings.h"

#include <math.h>
#include <string.h>

/* Past these, metres that nobody stated are more likely some other unit. */
#define WIDEST_LIKELY_M 0.5
#define WIDEST_LIKELY_THROAT_M 0.05
/* A bore this much wider at its deep end was probably listed from the mouthpiece. */
#define BACKWARD_FLARE 2.0
#define WIDEST_LIKELY_CUP 3.0 /* against the end of a mouthpiece or a leadpipe */
#define LONGEST_CUP_M 0.06    /* a cup alone ends at its throat */
#define JOINT_SLACK_M 1e-6

struct walk {
    const struct bs_table *table;
    const struct bs_bore_layout *layout;
    struct bs_bore *bore;
    size_t row;
    double direction; /* in which x runs; 0 until it moves */
};

static bool refuse_row(const struct walk *walk, struct bs_error *error)
{
    bs_table_blame(walk->table, walk->row, error);
    return false;
}

static bool read_scaled(const struct walk *walk, const struct bs_heading *column, double *value,
                        struct bs_error *error)
{
    bool ok = bs_table_number(walk->table, walk->row, column->column, column->unit, value, error);
    *value *= column->scale;
    return ok;
}

static double last_x_m(const struct bs_bore *bore, double first_m)
{
    return bore->count ? bore->points[bore->count - 1].x_m : first_m;
}

static bool add_point(struct walk *walk, double x_m, const struct bs_heading *across,
                      struct bs_error *error)
{
    const struct bs_bore_layout *layout = walk->layout;
    struct bs_bore *bore = walk->bore;
    double width = 0, step_m = x_m - last_x_m(bore, x_m);
    if (!read_scaled(walk, across, &width, error))
        return false;
    if (width <= 0)
        return bs_fail(error, BS_BAD_DATA, "a width of %g is not above zero",
                       width / across->scale) ||
               refuse_row(walk, error);
    if (step_m * walk->direction < 0)
        return bs_fail(error, BS_BAD_DATA, "x goes back to %.9g; the rows must follow the bore%s",
                       x_m / layout->along.scale,
                       layout->along.quantity == BS_LENGTH
                           ? ", or the heading must be section_length_mm"
                           : "") ||
               refuse_row(walk, error);
    walk->direction = step_m != 0 ? copysign(1, step_m) : walk->direction;
    double radius_m = layout->width == BS_AREA       ? sqrt(width / M_PI)
                      : layout->width == BS_DIAMETER ? width / 2
                                                     : width;
    if (layout->form < BS_SECTIONS_BY_ENDS || step_m != 0 || !bore->count ||
        radius_m != bore->points[bore->count - 1].radius_m)
        bs_bore_add(bore, x_m, radius_m);
    return true;
}

static bool add_section(struct walk *walk, struct bs_error *error)
{
    const struct bs_bore_layout *layout = walk->layout;
    struct bs_heading shape = bs_column_pick(walk->table, BS_ONLY(BS_SHAPE), 0);
    const char *name = shape.present ? bs_table_text(walk->table, walk->row, shape.column) : "";
    double first_m = 0, second_m = 0;
    if (!read_scaled(walk, &layout->along, &first_m, error) ||
        !read_scaled(walk, &layout->along_end, &second_m, error))
        return false;
    bool by_length = layout->form == BS_SECTIONS_BY_LENGTH;
    double start_m = last_x_m(walk->bore, by_length ? 0 : first_m);
    if (!bs_is_cone(name))
        return bs_fail(error, BS_BAD_DATA,
                       "a section of the shape '%.40s' needs openwind's columns, x0 x1 r0 r1 shape",
                       name) ||
               refuse_row(walk, error);
    if (by_length ? first_m < 0 : fabs(first_m - start_m) > JOINT_SLACK_M)
        return bs_fail(error, BS_BAD_DATA,
                       by_length ? "a section's length is below zero"
                                 : "the section does not start where the last one ends") ||
               refuse_row(walk, error);
    return add_point(walk, start_m, &layout->across, error) &&
           add_point(walk, by_length ? start_m + first_m : second_m, &layout->across_end, error);
}

static bool add_row(struct walk *walk, struct bs_error *error)
{
    const struct bs_bore_layout *layout = walk->layout;
    size_t width = bs_table_width(walk->table, walk->row);
    double x_m = 0;
    if (layout->form >= BS_SECTIONS_BY_ENDS)
        return add_section(walk, error);
    if (layout->form == BS_POINTS || width <= 2)
        return read_scaled(walk, &layout->along, &x_m, error) &&
               add_point(walk, x_m, &layout->across, error);
    if (width == 3 || walk->direction < 0 || layout->width == BS_AREA)
        return bs_fail(
                   error, BS_BAD_DATA,
                   width == 3
                       ? "three values are neither a point (x r) nor a segment (x0 x1 r0 r1 shape)"
                       : "a segment cannot follow points whose x falls, nor have areas") ||
               refuse_row(walk, error);
    walk->direction = 1;
    return bs_openwind_add_segment(walk->table, walk->row, layout->along.scale,
                                   layout->across.scale / (layout->width == BS_DIAMETER ? 2 : 1),
                                   walk->bore, error);
}

/* Depths become negative x, so that the rim stays at zero. */
static void orient(struct bs_bore *bore, bool from_bell)
{
    for (size_t i = 0; from_bell && i < bore->count; i++)
        bore->points[i].x_m = 0 - bore->points[i].x_m;
    if (bs_bore_length_m(bore) >= 0)
        return;
    for (size_t i = 0, j = bore->count - 1; i < j; i++, j--) {
        struct bs_bore_point point = bore->points[i];
        bore->points[i] = bore->points[j];
        bore->points[j] = point;
    }
}

static bool check_plausible(struct bs_bore_layout *layout, struct bs_bore *bore,
                            struct bs_error *error)
{
    double widest_m = bs_bore_widest_m(bore), length_m = bs_bore_length_m(bore);
    if (layout->unit_assumed && (length_m > BS_BORE_MOST_LENGTH_M || widest_m > WIDEST_LIKELY_M ||
                                 bs_bore_narrowest_m(bore) > WIDEST_LIKELY_THROAT_M))
        return bs_fail(error, BS_BAD_DATA,
                       "no unit is stated, and in metres the bore would be %g m long and %g m "
                       "across; give --unit mm, cm, in or m",
                       length_m, 2 * widest_m);
    if (layout->unit_shared && length_m < widest_m)
        return bs_fail(
            error, BS_BAD_DATA,
            "a comment gives the unit of one column only; name both, as in x_m,radius_mm");
    if (!bs_bore_check(bore, error))
        return false;
    if (!layout->from_bell || layout->origin_stated ||
        bore->points[0].radius_m <= BACKWARD_FLARE * bore->points[bore->count - 1].radius_m)
        return true;
    /* Other programs' comments use the word for the distance from the mouthpiece. */
    layout->from_bell = false;
    orient(bore, true);
    return layout->origin_in_comment ||
           bs_fail(error, BS_BAD_DATA,
                   "a position is a depth from the bell, but this bore is widest at the other "
                   "end; give --origin mouthpiece or --origin bell");
}

static bool read_points(const struct bs_instrument_file *file, bool by_comments,
                        struct bs_bore_layout *layout, struct bs_instrument *instrument,
                        struct bs_error *error)
{
    struct bs_warnings warnings = {0};
    struct walk walk = {&file->table, layout, &instrument->network.bore, 0, 0};
    bs_bore_clear(walk.bore);
    bool ok = bs_bore_lay_out(file, by_comments, layout, &warnings, error);
    for (; ok && walk.row < file->table.row_count; walk.row++)
        ok = add_row(&walk, error);
    if (ok) {
        orient(walk.bore, layout->from_bell);
        ok = check_plausible(layout, walk.bore, error);
        if (!ok)
            bs_error_prefix(error, "%s", file->table.path);
    }
    if (ok)
        bs_warnings_move(&instrument->warnings, "", &warnings);
    bs_warnings_clear(&warnings);
    return ok;
}

static bool is_own(const struct bs_instrument_file *file, const struct bs_bore_layout *layout)
{
    const struct bs_table *table = &file->table;
    if (file->options.unit_m > 0 && file->options.states_diameter)
        return true;
    return !strcmp(bs_column_name(table, 1), "radius_mm") &&
           (layout->from_bell ? !strcmp(bs_column_name(table, 2), "uncertainty_mm")
                              : !strcmp(bs_column_name(table, 0), "x_mm"));
}

static void describe(const struct bs_instrument_file *file, const struct bs_bore_layout *layout,
                     const struct bs_bore *bore)
{
    static const char *const widths[] = {
        [BS_RADIUS] = "radii", [BS_DIAMETER] = "diameters", [BS_AREA] = "areas"};
    const struct bs_heading *along = &layout->along, *across = &layout->across,
                            *end = &layout->across_end;
    char *columns = layout->form == BS_OPENWIND_ROWS && file->table.column_count > 2
                        ? bs_copy_text("openwind's segments")
                    : end->column != across->column
                        ? bs_format("columns %zu and %zu", across->column + 1, end->column + 1)
                        : bs_format("column %zu", across->column + 1);
    bs_readings_add(
        file->table.path, is_own(file, layout),
        "a bore: %s from the %s in %s (column %zu), and %s in %s (%s). It is %.5g mm long, "
        "%.4g mm across at the mouthpiece end, and %.4g mm at the bell",
        layout->form == BS_SECTIONS_BY_LENGTH ? "lengths of sections" : "distances",
        layout->from_bell ? "bell" : "mouthpiece", bs_unit_symbol(BS_METRES, along->scale),
        along->column + 1, widths[layout->width],
        layout->width == BS_AREA && across->dimension
            ? across->unit
            : bs_unit_symbol(BS_METRES,
                             layout->width == BS_AREA ? sqrt(across->scale) : across->scale),
        columns, 1000 * bs_bore_length_m(bore), 2000 * bore->points[0].radius_m,
        2000 * bore->points[bore->count - 1].radius_m);
    free(columns);
}

/* A comment may speak of other units than the table's, so it counts only where metres fail. */
bool bs_instrument_read_bore(const struct bs_instrument_file *file,
                             struct bs_instrument *instrument, struct bs_error *error)
{
    struct bs_bore *bore = &instrument->network.bore;
    struct bs_bore_layout layout;
    bool ok = read_points(file, false, &layout, instrument, error) ||
              (file->hints.unit_m == 0 && read_points(file, true, &layout, instrument, error));
    if (!ok && file->is_matlab && layout.unit_assumed) {
        struct bs_instrument_file ness = *file;
        ness.hints.unit_m = 0.001;
        ness.hints.diameter = !(bs_comments_on(&file->table, BS_ONLY(BS_RADIUS), true).mentions);
        ok = read_points(&ness, false, &layout, instrument, error);
        bs_warnings_add(&instrument->warnings,
                        "%s states no unit, so it is read as NESS reads it, in mm; if that is "
                        "wrong, give --unit or --diameter",
                        file->table.path);
    }
    if (!ok)
        return false;
    if (layout.form == BS_POINTS && layout.along.quantity == BS_LENGTH && bore->points[0].x_m > 0)
        bs_warnings_add(&instrument->warnings,
                        "%s: '%.60s' does not start at 0, but is read as a distance; for the "
                        "lengths of sections, name it section_length_mm",
                        file->table.path, bs_column_name(&file->table, layout.along.column));
    if (!layout.origin_stated && !layout.from_bell && bs_bore_length_m(bore) > LONGEST_CUP_M &&
        bore->points[0].radius_m > WIDEST_LIKELY_CUP * bore->points[bore->count - 1].radius_m)
        bs_warnings_add(&instrument->warnings,
                        "%s: the bore is much wider at the mouthpiece end than at the bell; give "
                        "--origin bell or --origin mouthpiece",
                        file->table.path);
    describe(file, &layout, bore);
    instrument->rim_x_m = layout.from_bell ? 0 : bore->points[bore->count - 1].x_m;
    return true;
}
