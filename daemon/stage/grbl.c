/* Homing, moving and halting. */
#include "daemon/stage/dialogue.h"

#include "base/clock.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define HOLD "!"

static bool is_state(const struct grbl *grbl, const char *state)
{
    return strcmp(grbl->state, state) == 0;
}

static double tolerance_mm(const struct grbl *grbl)
{
    return 1 / grbl->steps_per_mm + 0.005;
}

/* A reset keeps the count of steps only once a hold has brought the motor to rest. */
static void halt(struct grbl *grbl)
{
    struct bs_error ignored;
    bool resting = false;
    double stopping_s = grbl->top_speed_mm_min / 60 / grbl->acceleration_mm_s2;
    double until_s = bs_now_s() + stopping_s + TALK_ANSWER_S;
    bool answers = talk_send(grbl, HOLD, &ignored) && !grbl->position_lost;
    while (answers && !resting && bs_now_s() < until_s) {
        bs_sleep_s(TALK_STATUS_INTERVAL_S);
        answers = talk_ask_status(grbl, &ignored);
        resting = answers && (is_state(grbl, "Hold:0") || is_state(grbl, "Idle"));
    }
    double held_mm = grbl->machine_mm;
    if (!talk_reset(grbl, &ignored))
        grbl_close(grbl);
    if (!resting || !is_state(grbl, "Idle") || fabs(grbl->machine_mm - held_mm) > 0.01)
        grbl->position_lost = true;
}

bool grbl_home(struct grbl *grbl, const struct grbl_watch *watch, struct bs_error *error)
{
    grbl->position_lost = true;
    if (!talk_reset(grbl, error))
        return false;
    if (!grbl->can_home)
        return bs_fail(error, BS_UNAVAILABLE, "the controller has homing switched off ($22)");
    /* It searches one and a half travels, and may do so for other axes first. */
    double timeout_s = 3 * 60 * grbl->travel_mm / grbl->seek_mm_min + 60;
    bool ok = talk_command(grbl, "$H\n", timeout_s, watch, error) && talk_ask_status(grbl, error) &&
              (is_state(grbl, "Idle") ||
               bs_fail(error, BS_UNAVAILABLE, "homing ended in the state %s", grbl->state));
    if (ok)
        grbl->home_mm = grbl->machine_mm;
    else
        halt(grbl);
    return ok;
}

/* Stock GRBL allows from minus the travel to 0. Other builds, grblHAL and FluidNC can put the
 * origin elsewhere, which shows only in where homing ends. */
struct grbl_range grbl_soft_limits(const struct grbl *grbl)
{
    double travel_mm = grbl->travel_mm, home_mm = grbl->home_mm;
    bool negative = grbl->homes_to_negative;
    if (!grbl->has_soft_limits || (isnan(home_mm) && negative))
        return (struct grbl_range){-INFINITY, INFINITY};
    double stock_home_mm = negative ? grbl->pull_off_mm - travel_mm : -grbl->pull_off_mm;
    if (isnan(home_mm) || fabs(home_mm - stock_home_mm) <= tolerance_mm(grbl))
        return (struct grbl_range){-travel_mm, 0};
    return negative ? (struct grbl_range){home_mm, home_mm + travel_mm}
                    : (struct grbl_range){home_mm - travel_mm, home_mm};
}

bool grbl_unlock(struct grbl *grbl, struct bs_error *error)
{
    return talk_reset(grbl, error) && talk_command(grbl, "$X\n", TALK_ANSWER_S, NULL, error) &&
           talk_ask_status(grbl, error);
}

static bool confirm_rest(struct grbl *grbl, double machine_mm, const char *otherwise,
                         struct bs_error *error)
{
    for (int reports = 0; reports < 5; reports++) {
        if (!talk_ask_status(grbl, error)) {
            grbl->position_lost = true;
            return false;
        }
        if (is_state(grbl, "Idle") && fabs(grbl->machine_mm - machine_mm) <= tolerance_mm(grbl))
            return true;
        bs_sleep_s(TALK_STATUS_INTERVAL_S);
    }
    grbl->position_lost = true;
    return bs_fail(error, BS_UNAVAILABLE,
                   "%s: the controller reports %s at machine position %.3f mm, but Idle at %.3f mm "
                   "was expected",
                   otherwise, grbl->state, grbl->machine_mm, machine_mm);
}

bool grbl_move(struct grbl *grbl, double machine_mm, double feed_mm_min,
               const struct grbl_watch *watch, struct bs_error *error)
{
    double speed_mm_s = fmin(feed_mm_min, grbl->top_speed_mm_min) / 60;
    double move_s =
        fabs(machine_mm - grbl->machine_mm) / speed_mm_s + speed_mm_s / grbl->acceleration_mm_s2;
    char line[80];
    snprintf(line, sizeof line, "G21G90G94G53G1%c%.3fF%.1f\n", 'X' + grbl->axis, machine_mm,
             feed_mm_min);
    /* After a restart whose greeting was garbled, the target would be another place. */
    if (!watch->may_continue(watch->context, error) ||
        !confirm_rest(grbl, grbl->machine_mm, "it has moved or been reset since its last move",
                      error))
        return false;
    /* A move's ok means queued. That of a dwell on a line of its own means the motion is over. */
    if (talk_command(grbl, line, TALK_ANSWER_S, watch, error) &&
        talk_command(grbl, "G4P0.01\n", 1.5 * move_s + TALK_ANSWER_S + 1, watch, error) &&
        confirm_rest(grbl, machine_mm, "it did not arrive", error))
        return true;
    halt(grbl);
    return false;
}
