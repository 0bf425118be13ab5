#include "synth/controls.h"

#include "base/memory.h"

#include <math.h>

void bs_controls_add(struct bs_controls *controls, struct bs_control point)
{
    size_t index = controls->count++;
    if ((index & (index + 1)) == 0) /* the room doubles at each power of two */
        controls->points = bs_resize(controls->points, 2 * controls->count, sizeof point);
    controls->points[index] = point;
}

void bs_controls_clear(struct bs_controls *controls)
{
    free(controls->points);
    *controls = (struct bs_controls){0};
}

static bool next_point(void *state, struct bs_control *point)
{
    struct bs_controls *controls = state;
    if (controls->read == controls->count)
        return false;
    *point = controls->points[controls->read++];
    return true;
}

struct bs_control_source bs_controls_source(struct bs_controls *controls)
{
    controls->read = 0;
    return (struct bs_control_source){next_point, controls};
}

struct bs_control bs_control_between(const struct bs_control *before,
                                     const struct bs_control *after, double time_s)
{
    double span_s = after->time_s - before->time_s;
    double part = span_s > 0 ? fmin(1, fmax(0, (time_s - before->time_s) / span_s)) : 0;
    double from_hz = before->frequency_hz > 0 ? before->frequency_hz : after->frequency_hz;
    bool glides = after->frequency_hz > 0 && !after->tongued;
    return (struct bs_control){
        .time_s = time_s,
        .frequency_hz = glides ? from_hz * pow(after->frequency_hz / from_hz, part) : from_hz,
        .rms = before->rms + part * (after->rms - before->rms),
    };
}
