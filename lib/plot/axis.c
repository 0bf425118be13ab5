#include "plot/axis.h"

#include "base/memory.h"

#include <math.h>
#include <stdio.h>

/* Lets a tick at the very end of the axis survive rounding. */
#define SLACK 1e-9

double bs_axis_share(const struct bs_axis *axis, double value)
{
    if (axis->logarithmic)
        return log(value / axis->least) / log(axis->most / axis->least);
    return (value - axis->least) / (axis->most - axis->least);
}

double bs_axis_value(const struct bs_axis *axis, double share)
{
    if (axis->logarithmic)
        return axis->least * pow(axis->most / axis->least, share);
    return axis->least + share * (axis->most - axis->least);
}

static struct bs_tick make_tick(const struct bs_axis *axis, double value, bool labelled)
{
    struct bs_tick tick = {.value = value};
    bool kilo = axis->kilo && fabs(value) >= 1000;
    if (labelled)
        snprintf(tick.label, sizeof tick.label, "%s%.12g%s", value < 0 ? "\u2212" : "",
                 fabs(kilo ? value / 1000 : value), kilo ? "k" : "");
    return tick;
}

/* Labels come every 1, 2 or 5 times a power of ten. */
static size_t linear_ticks(const struct bs_axis *axis, double most_labels, struct bs_tick *ticks)
{
    double least_step = (axis->most - axis->least) / fmin(most_labels, BS_MOST_TICKS / 6.0);
    double decade = pow(10, floor(log10(least_step)));
    double factor = least_step <= decade       ? 1
                    : least_step <= 2 * decade ? 2
                    : least_step <= 5 * decade ? 5
                                               : 10;
    double parts = factor == 2 ? 4 : 5, minor_step = factor * decade / parts;
    double first = ceil(axis->least / minor_step - SLACK);
    size_t count = 0;
    for (; count < BS_MOST_TICKS; count++) {
        double index = first + (double)count;
        if (!(index <= axis->most / minor_step + SLACK))
            break;
        ticks[count] = make_tick(axis, index * minor_step, fmod(index, parts) == 0);
    }
    return count;
}

static size_t logarithmic_ticks(const struct bs_axis *axis, double most_labels,
                                struct bs_tick *ticks)
{
    double labels_per_decade = most_labels / log10(axis->most / axis->least);
    int stride = (int)ceil(1 / labels_per_decade);
    size_t count = 0;
    for (int power = (int)floor(log10(axis->least)); power <= log10(axis->most) + SLACK; power++) {
        for (int digit = 1; digit <= 9 && count < BS_MOST_TICKS; digit++) {
            double value = digit * pow(10, power), share = bs_axis_share(axis, value);
            bool labelled = (digit == 1 && power % stride == 0) ||
                            ((digit == 2 || digit == 5) && labels_per_decade >= 2.5) ||
                            ((digit == 3 || digit == 7) && labels_per_decade >= 7);
            if (share >= -SLACK && share <= 1 + SLACK)
                ticks[count++] = make_tick(axis, value, labelled);
        }
    }
    return count;
}

size_t bs_axis_ticks(const struct bs_axis *axis, double most_labels, struct bs_tick *ticks)
{
    most_labels = fmax(most_labels, 5);
    /* Under a decade there are too few round values, and the axis is nearly linear. */
    if (axis->logarithmic && axis->most >= 8 * axis->least)
        return logarithmic_ticks(axis, most_labels, ticks);
    return linear_ticks(axis, axis->logarithmic ? fmax(most_labels / 2, 5) : most_labels, ticks);
}
