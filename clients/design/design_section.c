/* The options that place the section and bound its radii. */
#include "base/number.h"
#include "clients/design/design.h"

#include <math.h>

#define USUAL_MOVE_MM 0.5
#define LEAST_RADIUS_MM 0.05
#define MOST_RADIUS_MM 1000.0
#define NUDGE_M 1e-9
enum {
    USUAL_RADII = 5
};

const struct cli_option free_section_options[] = {
    WORKSHOP_STRETCH_OPTIONS,
    {"lengths-mm", CLI_TEXT, "L,...",
     "the length of each cone, or one length for all (55,55,55,55)", .required = false},
    {"radii-mm", CLI_TEXT, "R,...", "the starting radii at the ends of the cones (the bore's own)",
     .required = false},
    {"move-mm", CLI_TEXT, "D,...",
     "how far each radius may move; one number keeps the last fixed (0.5)", .required = false},
    {"least-mm", CLI_TEXT, "R,...",
     "or the lower limit of each radius, or one for all but the last", .required = false},
    {"most-mm", CLI_TEXT, "R,...", "the upper limit of each radius, or one for all but the last",
     .required = false},
    {"widening", CLI_FLAG, NULL,
     "never narrow toward the bell, so that the pipe comes off its mandrel", .required = false},
    {0},
};

static bool place_cones(const struct cli *cli, const struct bs_bore *bore,
                        struct numbers *lengths_mm, struct numbers *start_mm,
                        struct bs_free_section *section, struct bs_error *error)
{
    /* The bounds do not set the count, or 0,5 with a decimal comma would pass for two of them. */
    size_t count = lengths_mm->count > 1 ? lengths_mm->count + 1
                   : start_mm->count > 1 ? start_mm->count
                                         : USUAL_RADII;
    if (count > BS_LEVMAR_MOST_UNKNOWNS)
        return bs_fail(error, BS_RANGE, "%zu radii are past the limit of %d", count,
                       BS_LEVMAR_MOST_UNKNOWNS);
    if (!lengths_mm->count)
        *lengths_mm = (struct numbers){{WORKSHOP_USUAL_CONE_MM}, 1};
    if (!numbers_spread(lengths_mm, "lengths-mm", count - 1, "cones", error))
        return false;
    for (section->count = 1; section->count < count; section->count++)
        section->x_mm[section->count] =
            section->x_mm[section->count - 1] + lengths_mm->values[section->count - 1];
    double length_mm = section->x_mm[count - 1];
    if (!workshop_stretch(cli, bore, length_mm / 1000, &section->old, error) ||
        (start_mm->count && !numbers_spread(start_mm, "radii-mm", count, "radii", error)))
        return false;
    /* The ends are read from within, in case they are steps. */
    double old_m = fmax(section->old.end_m - section->old.start_m - NUDGE_M, 0);
    for (size_t i = 0; i < count; i++) {
        double x_m = section->old.start_m + old_m * section->x_mm[i] / length_mm;
        section->start_mm[i] =
            start_mm->count ? start_mm->values[i] : bs_round(1000 * bs_bore_radius_m(bore, x_m), 4);
    }
    return true;
}

/* A lone number leaves the last radius, which meets the rest of the bore, at `held`. */
static bool spread_but_last(struct numbers *numbers, const char *option, size_t count, double held,
                            struct bs_error *error)
{
    bool lone = numbers->count == 1;
    if (numbers->count && !numbers_spread(numbers, option, count, "radii", error))
        return false;
    if (lone)
        numbers->values[count - 1] = held;
    return true;
}

static bool set_bounds(struct bs_free_section *section, struct numbers *moves_mm,
                       struct numbers *least, struct numbers *most, struct bs_error *error)
{
    const double *start = section->start_mm;
    size_t count = section->count;
    bool moves_given = moves_mm->count, any_moves = false;
    if (!moves_given)
        *moves_mm = (struct numbers){{USUAL_MOVE_MM}, 1};
    if (!spread_but_last(moves_mm, "move-mm", count, 0, error) ||
        !spread_but_last(least, "least-mm", count, start[count - 1], error) ||
        !spread_but_last(most, "most-mm", count, start[count - 1], error))
        return false;
    for (size_t i = 0; i < count; i++) {
        double low = fmax(start[i] - moves_mm->values[i], LEAST_RADIUS_MM);
        double high = fmin(start[i] + moves_mm->values[i], MOST_RADIUS_MM);
        section->least_mm[i] = least->count ? fmax(least->values[i], moves_given ? low : 0) : low;
        section->most_mm[i] =
            most->count ? fmin(most->values[i], moves_given ? high : INFINITY) : high;
        if (section->least_mm[i] > section->most_mm[i])
            return bs_fail(error, BS_RANGE,
                           "radius %zu would have to be at least %g and at most %g mm; see "
                           "--least-mm, --most-mm and --move-mm",
                           i + 1, section->least_mm[i], section->most_mm[i]);
        any_moves |= section->least_mm[i] < section->most_mm[i];
    }
    return any_moves || bs_fail(error, BS_USAGE, "no radius may move; see --move-mm");
}

/* Makes both bounds widen toward the bell, so that any radii within them can be made to widen. */
static bool narrow_bounds(struct bs_free_section *section, struct bs_error *error)
{
    double *least = section->least_mm, *most = section->most_mm;
    size_t count = section->count;
    for (size_t i = 1; i < count; i++) {
        least[i] = fmax(least[i], least[i - 1]);
        most[count - 1 - i] = fmin(most[count - 1 - i], most[count - i]);
    }
    for (size_t i = 0; i < count; i++)
        if (least[i] > most[i])
            return bs_fail(error, BS_RANGE,
                           "--widening: radius %zu would have to be at least %g and at most %g mm",
                           i + 1, least[i], most[i]);
    return true;
}

bool free_section_read(const struct cli *cli, const struct bs_bore *bore,
                       struct bs_free_section *section, struct bs_error *error)
{
    const double least = LEAST_RADIUS_MM, most = MOST_RADIUS_MM;
    struct numbers lengths_mm, start_mm, moves_mm, least_mm, most_mm;
    section->widens = cli_has(cli, "widening");
    return numbers_read(cli, "lengths-mm", 0.1, 25000, &lengths_mm, error) &&
           numbers_read(cli, "radii-mm", least, most, &start_mm, error) &&
           numbers_read(cli, "move-mm", 0, most, &moves_mm, error) &&
           numbers_read(cli, "least-mm", least, most, &least_mm, error) &&
           numbers_read(cli, "most-mm", least, most, &most_mm, error) &&
           place_cones(cli, bore, &lengths_mm, &start_mm, section, error) &&
           set_bounds(section, &moves_mm, &least_mm, &most_mm, error) &&
           (!section->widens || narrow_bounds(section, error));
}
