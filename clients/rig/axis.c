#include "clients/rig/axis.h"

#include <math.h>
#include <string.h>

static struct axis_leg plan_leg(double from_mm, struct axis_move move, double start_s)
{
    double distance_mm = fabs(move.target_mm - from_mm);
    double peak_mm_s = fmin(fmin(move.speed_mm_s, AXIS_TOP_SPEED_MM_S),
                            sqrt(distance_mm * AXIS_ACCELERATION_MM_S2));
    double duration_s =
        peak_mm_s > 0 ? distance_mm / peak_mm_s + peak_mm_s / AXIS_ACCELERATION_MM_S2 : 0;
    return (struct axis_leg){from_mm, move.target_mm,       peak_mm_s,
                             start_s, start_s + duration_s, false};
}

static void start_next(struct axis *axis, double start_s)
{
    axis->running = !axis->held && axis->move_count > 0;
    if (axis->running)
        axis->leg = plan_leg(axis->position_mm, axis->moves[0], start_s);
}

static double ramp_mm(double speed_mm_s)
{
    return speed_mm_s * speed_mm_s / (2 * AXIS_ACCELERATION_MM_S2);
}

static void follow_leg(struct axis *axis)
{
    const struct axis_leg *leg = &axis->leg;
    double direction = copysign(1, leg->to_mm - leg->from_mm);
    double elapsed_s = axis->now_s - leg->start_s;
    double rising_mm_s = AXIS_ACCELERATION_MM_S2 * elapsed_s;
    double falling_mm_s = AXIS_ACCELERATION_MM_S2 * (leg->end_s - axis->now_s);
    if (leg->braking || falling_mm_s < leg->peak_mm_s) {
        axis->speed_mm_s = falling_mm_s;
        axis->position_mm = leg->to_mm - direction * ramp_mm(falling_mm_s);
    } else {
        axis->speed_mm_s = fmin(rising_mm_s, leg->peak_mm_s);
        axis->position_mm =
            leg->from_mm + direction * (axis->speed_mm_s * elapsed_s - ramp_mm(axis->speed_mm_s));
    }
}

void axis_advance(struct axis *axis, double now_s)
{
    axis->now_s = now_s;
    while (axis->running && axis->leg.end_s <= now_s) {
        axis->position_mm = axis->leg.to_mm;
        axis->speed_mm_s = 0;
        if (!axis->leg.braking)
            memmove(axis->moves, axis->moves + 1, --axis->move_count * sizeof *axis->moves);
        start_next(axis, axis->leg.end_s);
    }
    if (axis->running)
        follow_leg(axis);
}

void axis_queue(struct axis *axis, struct axis_move move)
{
    axis->moves[axis->move_count++] = move;
    if (!axis->running)
        start_next(axis, axis->now_s);
}

void axis_hold(struct axis *axis)
{
    if (axis->running && !axis->held) {
        struct axis_leg *leg = &axis->leg;
        leg->to_mm =
            axis->position_mm + copysign(ramp_mm(axis->speed_mm_s), leg->to_mm - leg->from_mm);
        leg->end_s = axis->now_s + axis->speed_mm_s / AXIS_ACCELERATION_MM_S2;
        leg->braking = true;
    }
    axis->held = true;
}

void axis_resume(struct axis *axis)
{
    if (axis->running)
        return;
    axis->held = false;
    start_next(axis, axis->now_s);
}

void axis_halt(struct axis *axis)
{
    *axis = (struct axis){.now_s = axis->now_s, .position_mm = axis->position_mm};
}

static struct axis_leg last_leg(const struct axis *axis)
{
    struct axis_leg leg = axis->leg;
    for (size_t i = 1; !axis->held && i < axis->move_count; i++)
        leg = plan_leg(leg.to_mm, axis->moves[i], leg.end_s);
    return leg;
}

double axis_rest_mm(const struct axis *axis)
{
    return axis->running ? last_leg(axis).to_mm : axis->position_mm;
}

double axis_rest_s(const struct axis *axis)
{
    return axis->running ? last_leg(axis).end_s : axis->now_s;
}
