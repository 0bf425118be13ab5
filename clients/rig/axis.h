/* One motor with a queue of moves. Each move starts and ends at rest. Time is given, not read. */
#ifndef BS_RIG_AXIS_H
#define BS_RIG_AXIS_H

#include <stdbool.h>
#include <stddef.h>

#define AXIS_TOP_SPEED_MM_S 500.0
#define AXIS_ACCELERATION_MM_S2 2000.0

enum {
    AXIS_MOST_MOVES = 15
};

struct axis_move {
    double target_mm, speed_mm_s;
};

/* A trapezoid of speed. Braking is one that has only its last side. */
struct axis_leg {
    double from_mm, to_mm, peak_mm_s;
    double start_s, end_s;
    bool braking;
};

/* Zeroed, it is at rest at 0. */
struct axis {
    double now_s, position_mm, speed_mm_s;
    bool running, held;
    struct axis_leg leg;
    struct axis_move moves[AXIS_MOST_MOVES];
    size_t move_count;
};

void axis_advance(struct axis *axis, double now_s);

/* The queue must have room. */
void axis_queue(struct axis *axis, struct axis_move move);
/* Brakes and keeps the queue; then goes on, once at rest. */
void axis_hold(struct axis *axis);
void axis_resume(struct axis *axis);
/* Stops dead and forgets the queue. */
void axis_halt(struct axis *axis);

/* Where it will come to rest if left alone, and when. */
double axis_rest_mm(const struct axis *axis);
double axis_rest_s(const struct axis *axis);

#endif
