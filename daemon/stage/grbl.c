#include "daemon/stage/grbl.h"

#include "base/clock.h"
#include "daemon/stage/reply.h"
#include "daemon/stage/serial.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define HOLD "!"
#define RESET "\x18"

static const double answer_s = 2, boot_s = 3;
static const double status_interval_s = 0.2; /* GRBL's documented limit */

enum {
    TICK_MS = 5,
};

void grbl_close(struct grbl *grbl)
{
    serial_close(grbl->serial);
    grbl->serial = NULL;
    grbl->position_lost = true;
}

static bool send_text(struct grbl *grbl, const char *text, struct bs_error *error)
{
    if (!grbl->serial)
        return bs_fail(error, BS_UNAVAILABLE, "its serial port is closed");
    if (serial_write(grbl->serial, text, error))
        return true;
    grbl_close(grbl);
    return false;
}

static void note_setting(struct grbl *grbl, int number, double value)
{
    if (number == 13)
        grbl->reports_inches = value != 0;
    else if (number == 20)
        grbl->has_soft_limits = value != 0;
    else if (number == 22)
        grbl->can_home = value != 0;
    else if (!(value > 0))
        return;
    else if (number == 25)
        grbl->seek_mm_min = value;
    else if (number == 100 + grbl->axis)
        grbl->steps_per_mm = value;
    else if (number == 110 + grbl->axis)
        grbl->top_speed_mm_min = value;
    else if (number == 120 + grbl->axis)
        grbl->acceleration_mm_s2 = value;
    else if (number == 130 + grbl->axis)
        grbl->travel_mm = value;
}

static void note_status(struct grbl *grbl, const struct reply *reply)
{
    double unit_mm = grbl->reports_inches ? 25.4 : 1;
    memcpy(grbl->state, reply->state, sizeof grbl->state);
    if (reply->has_offset)
        grbl->work_offset_mm = reply->offset[grbl->axis] * unit_mm;
    grbl->machine_mm = reply->position[grbl->axis] * unit_mm +
                       (reply->is_work_position ? grbl->work_offset_mm : 0);
}

/* Reads at most one line. A greeting is a fault unless it is `expected`; an alarm is none if a
 * greeting is. Sets `heard` to whether a line came. */
static bool hear(struct grbl *grbl, int timeout_ms, enum reply_kind expected, struct reply *reply,
                 bool *heard, struct bs_error *error)
{
    const char *line = NULL;
    if (!serial_read_line(grbl->serial, timeout_ms, &line, error)) {
        grbl_close(grbl);
        return false;
    }
    *heard = line != NULL;
    *reply = reply_parse(line ? line : "");
    if (reply->kind == REPLY_SETTING)
        note_setting(grbl, reply->number, reply->value);
    if (reply->kind == REPLY_STATUS)
        note_status(grbl, reply);
    if (reply->kind == REPLY_ALARM)
        grbl->position_lost = true;
    if (expected == REPLY_GREETING)
        return true;

    if (reply->kind == REPLY_GREETING) {
        grbl->position_lost = true;
        return bs_fail(error, BS_UNAVAILABLE, "the controller was reset");
    }
    if (reply->kind == REPLY_ALARM || reply->kind == REPLY_ERROR)
        return bs_fail(error, BS_UNAVAILABLE, "the controller reports %s %d: %s",
                       reply->kind == REPLY_ALARM ? "alarm" : "error", reply->number,
                       reply_meaning(reply));
    return true;
}

static bool await(struct grbl *grbl, enum reply_kind kind, double timeout_s,
                  const struct grbl_watch *watch, struct bs_error *error)
{
    for (double until_s = bs_now_s() + timeout_s; bs_now_s() < until_s;) {
        struct reply reply;
        bool heard = false;
        if (watch && !watch->may_continue(watch->context, error))
            return false;
        if (!hear(grbl, TICK_MS, kind, &reply, &heard, error))
            return false;
        if (reply.kind == kind)
            return true;
    }
    return bs_fail(error, BS_UNAVAILABLE, "the controller gave no answer in %.0f s", timeout_s);
}

bool grbl_poll(struct grbl *grbl, struct bs_error *error)
{
    bool heard = true;
    struct reply reply;
    for (int lines = 0; grbl->serial && heard && lines < 100; lines++)
        if (!hear(grbl, 0, REPLY_OTHER, &reply, &heard, error))
            return false;
    return true;
}

/* `line` ends in LF alone: CRLF would earn two replies. */
static bool command(struct grbl *grbl, const char *line, double timeout_s,
                    const struct grbl_watch *watch, struct bs_error *error)
{
    return send_text(grbl, line, error) && await(grbl, REPLY_OK, timeout_s, watch, error);
}

static bool ask_status(struct grbl *grbl, struct bs_error *error)
{
    return send_text(grbl, "?", error) && await(grbl, REPLY_STATUS, answer_s, NULL, error);
}

static bool is_state(const struct grbl *grbl, const char *state)
{
    return strcmp(grbl->state, state) == 0;
}

/* The first report after a reset carries the work offset, whose units the settings give. */
static bool get_acquainted(struct grbl *grbl, struct bs_error *error)
{
    grbl->work_offset_mm = NAN;
    bool ok = command(grbl, "$$\n", answer_s, NULL, error) && ask_status(grbl, error);
    for (int reports = 0; ok && isnan(grbl->work_offset_mm) && reports < 30; reports++) {
        bs_sleep_s(status_interval_s);
        ok = ask_status(grbl, error);
    }
    return ok &&
           (!isnan(grbl->work_offset_mm) ||
            bs_fail(error, BS_UNAVAILABLE, "the controller reports no WCO; GRBL 1.1 is needed"));
}

static bool reset(struct grbl *grbl, struct bs_error *error)
{
    struct bs_error stale;
    for (int faults = 0; faults < 10 && !grbl_poll(grbl, &stale); faults++)
        continue;
    return send_text(grbl, RESET, error) && await(grbl, REPLY_GREETING, boot_s, NULL, error) &&
           get_acquainted(grbl, error);
}

bool grbl_open(struct grbl *grbl, const char *device, struct bs_error *error)
{
    /* GRBL's own defaults, for a controller that does not list a setting. */
    *grbl = (struct grbl){.serial = serial_open(device, error),
                          .axis = grbl->axis,
                          .steps_per_mm = 250,
                          .top_speed_mm_min = 500,
                          .acceleration_mm_s2 = 10,
                          .travel_mm = 200,
                          .seek_mm_min = 500,
                          .position_lost = true};
    if (!grbl->serial)
        return false;
    /* Opening the port reboots most boards; the others must be asked to. */
    if (await(grbl, REPLY_GREETING, boot_s, NULL, error) ? get_acquainted(grbl, error)
                                                         : reset(grbl, error))
        return true;
    bs_error_prefix(error, "%s", device);
    grbl_close(grbl);
    return false;
}

/* A reset keeps the count of steps only once a hold has brought the motor to rest. */
static void halt(struct grbl *grbl)
{
    struct bs_error ignored;
    bool resting = false;
    double stopping_s = grbl->top_speed_mm_min / 60 / grbl->acceleration_mm_s2;
    double until_s = bs_now_s() + stopping_s + answer_s;
    bool answers = send_text(grbl, HOLD, &ignored) && !grbl->position_lost;
    while (answers && !resting && bs_now_s() < until_s) {
        bs_sleep_s(status_interval_s);
        answers = ask_status(grbl, &ignored);
        resting = answers && (is_state(grbl, "Hold:0") || is_state(grbl, "Idle"));
    }
    double held_mm = grbl->machine_mm;
    if (!reset(grbl, &ignored))
        grbl_close(grbl);
    if (!resting || !is_state(grbl, "Idle") || fabs(grbl->machine_mm - held_mm) > 0.01)
        grbl->position_lost = true;
}

bool grbl_home(struct grbl *grbl, const struct grbl_watch *watch, struct bs_error *error)
{
    grbl->position_lost = true;
    if (!reset(grbl, error))
        return false;
    if (!grbl->can_home)
        return bs_fail(error, BS_UNAVAILABLE, "the controller has homing switched off ($22)");
    /* It searches one and a half travels, and may do so for other axes first. */
    double timeout_s = 3 * 60 * grbl->travel_mm / grbl->seek_mm_min + 60;
    if (command(grbl, "$H\n", timeout_s, watch, error) && ask_status(grbl, error) &&
        (is_state(grbl, "Idle") ||
         bs_fail(error, BS_UNAVAILABLE, "homing ended in the state %s", grbl->state)))
        return true;
    halt(grbl);
    return false;
}

bool grbl_unlock(struct grbl *grbl, struct bs_error *error)
{
    return reset(grbl, error) && command(grbl, "$X\n", answer_s, NULL, error) &&
           ask_status(grbl, error);
}

static bool confirm_arrival(struct grbl *grbl, double machine_mm, struct bs_error *error)
{
    double tolerance_mm = 1 / grbl->steps_per_mm + 0.005;
    for (int reports = 0; reports < 5; reports++) {
        if (!ask_status(grbl, error))
            return false;
        if (is_state(grbl, "Idle") && fabs(grbl->machine_mm - machine_mm) <= tolerance_mm)
            return true;
        bs_sleep_s(status_interval_s);
    }
    grbl->position_lost = true;
    return bs_fail(error, BS_UNAVAILABLE,
                   "it did not arrive: %s at machine %.3f mm, not Idle at %.3f", grbl->state,
                   grbl->machine_mm, machine_mm);
}

bool grbl_move(struct grbl *grbl, double machine_mm, double feed_mm_min,
               const struct grbl_watch *watch, struct bs_error *error)
{
    double speed_mm_s = fmin(feed_mm_min, grbl->top_speed_mm_min) / 60;
    double move_s =
        fabs(machine_mm - grbl->machine_mm) / speed_mm_s + speed_mm_s / grbl->acceleration_mm_s2;
    char line[80];
    snprintf(line, sizeof line, "G21G90G94G1%c%.3fF%.1f\n", 'X' + grbl->axis,
             machine_mm - grbl->work_offset_mm, feed_mm_min);
    if (!watch->may_continue(watch->context, error))
        return false;
    /* A move's ok means queued. That of a dwell on a line of its own means the motion is over. */
    if (command(grbl, line, answer_s, watch, error) &&
        command(grbl, "G4P0.01\n", 1.5 * move_s + answer_s + 1, watch, error) &&
        confirm_arrival(grbl, machine_mm, error))
        return true;
    halt(grbl);
    return false;
}
