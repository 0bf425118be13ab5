/* A linear or logarithmic axis, and where its ticks go. */
#ifndef BS_PLOT_AXIS_H
#define BS_PLOT_AXIS_H

#include <stdbool.h>
#include <stddef.h>

struct bs_axis {
    const char *label;  /* with the unit */
    double least, most; /* least < most; above zero if logarithmic */
    bool logarithmic;
    bool kilo; /* 2000 is written 2k */
};

struct bs_tick {
    double value;
    char label[32]; /* empty on a minor tick */
};

enum {
    BS_MOST_TICKS = 256,
};

/* From a value to its share of the way along the axis, and back. */
double bs_axis_share(const struct bs_axis *axis, double value);
double bs_axis_value(const struct bs_axis *axis, double share);

/* Fills `ticks` in rising order, labelling about `most_labels` at most; gives their count. */
size_t bs_axis_ticks(const struct bs_axis *axis, double most_labels, struct bs_tick *ticks);

#endif
