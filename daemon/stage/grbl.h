/* The conversation with a GRBL 1.1 controller about one axis, in machine millimetres. */
#ifndef BORESCAND_STAGE_GRBL_H
#define BORESCAND_STAGE_GRBL_H

#include "base/error.h"

/* Asked every few milliseconds while the controller is awaited; no halts the motor. */
struct grbl_watch {
    bool (*may_continue)(void *context, struct bs_error *error);
    void *context;
};

struct grbl {
    struct serial *serial; /* NULL while closed */
    int axis;              /* 0 for X */

    /* From the controller's settings. */
    bool reports_inches, can_home, homes_to_negative, has_soft_limits;
    double steps_per_mm, top_speed_mm_min, acceleration_mm_s2, travel_mm, seek_mm_min, pull_off_mm;

    double version;
    bool just_greeted;
    char state[16];
    int axis_count;
    double machine_mm;
    double work_offset_mm; /* NaN until reported */
    double home_mm;        /* where homing ended; NaN before */
    /* Set by whatever makes the count of steps worthless; only the caller clears it. */
    bool position_lost;
};

bool grbl_open(struct grbl *grbl, const char *device, const struct grbl_watch *watch,
               struct bs_error *error);
void grbl_close(struct grbl *grbl);

/* Takes in what the controller said unasked. False on an alarm, a reset or a lost port. */
bool grbl_poll(struct grbl *grbl, struct bs_error *error);

bool grbl_home(struct grbl *grbl, const struct grbl_watch *watch, struct bs_error *error);
/* Clears an alarm without homing. */
bool grbl_unlock(struct grbl *grbl, struct bs_error *error);

struct grbl_range {
    double least_mm, most_mm;
};

/* Infinite where there are none, or they cannot be told. */
struct grbl_range grbl_soft_limits(const struct grbl *grbl);

/* Returns once the controller is idle at the target. */
bool grbl_move(struct grbl *grbl, double machine_mm, double feed_mm_min,
               const struct grbl_watch *watch, struct bs_error *error);

#endif
