#include "synth/follower.h"

#include "base/memory.h"

#include <math.h>

/* In points. */
enum {
    REACH = 3,    /* sound with no pitch belongs to a note that is this near */
    SETTLING = 3, /* for so long after an onset, the pitch found may be that of the echo before */
};

/* A scoop into a note is no wider. */
#define SCOOP_SEMITONES 1.0

static double nearest_hz(const struct bs_contour *contour, size_t point)
{
    for (size_t away = 0; away <= REACH; away++) {
        if (point + away < contour->count && contour->points[point + away].hz > 0)
            return contour->points[point + away].hz;
        if (away <= point && contour->points[point - away].hz > 0)
            return contour->points[point - away].hz;
    }
    return 0;
}

/* An attack is played at the curve's pitch, which must be the new note's from its first sample. */
static void settle(struct bs_controls *controls, size_t onset)
{
    for (size_t i = BS_MIN(onset + SETTLING, controls->count - 1); i > onset; i--) {
        double hz = controls->points[i].frequency_hz;
        double *before_hz = &controls->points[i - 1].frequency_hz;
        if (hz > 0 && (*before_hz == 0 || fabs(12 * log2(*before_hz / hz)) > SCOOP_SEMITONES))
            *before_hz = hz;
    }
}

struct bs_controls bs_follow(const struct bs_contour *contour)
{
    struct bs_controls controls = {0};
    for (size_t i = 0; i < contour->count; i++) {
        double hz = nearest_hz(contour, i);
        bs_controls_add(&controls, (struct bs_control){(double)i / BS_CONTOUR_RATE_HZ, hz,
                                                       hz > 0 ? contour->points[i].rms : 0,
                                                       contour->points[i].tongued});
    }
    for (size_t i = 0; i < controls.count; i++)
        if (controls.points[i].tongued)
            settle(&controls, i);
    return controls;
}
