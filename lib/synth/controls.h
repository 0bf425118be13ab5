/* Control curves: what a performance tells the instrument. Between two points the amplitude moves
 * in a straight line, and the pitch evenly in cents. */
#ifndef BS_SYNTH_CONTROLS_H
#define BS_SYNTH_CONTROLS_H

#include <stdbool.h>
#include <stddef.h>

#define BS_CONTROL_STEP_S 0.01 /* the usual spacing; any other will do */
#define BS_CONTROLS_LONGEST_S 86400.0

struct bs_control {
    double time_s;       /* from 0, and later than the point before */
    double frequency_hz; /* may be 0 where `rms` is: the neighbour's then holds */
    double rms;          /* of the sound, in full scale */
    bool tongued;        /* an attack starts here, and what sounded before ends here */
};

/* Points one at a time, so that a performance need not be in memory. */
struct bs_control_source {
    bool (*next)(void *state, struct bs_control *point); /* false at the end */
    void *state;
};

/* Points in memory. Start from a zeroed one. */
struct bs_controls {
    struct bs_control *points;
    size_t count;
    size_t read; /* how many its source has given */
};

void bs_controls_add(struct bs_controls *controls, struct bs_control point);
void bs_controls_clear(struct bs_controls *controls);
/* Starts again from the first point. */
struct bs_control_source bs_controls_source(struct bs_controls *controls);

/* The curves at a time from one point to the next. */
struct bs_control bs_control_between(const struct bs_control *before,
                                     const struct bs_control *after, double time_s);

#endif
