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
    bool reports_inches, can_home, has_soft_limits;
    double steps_per_mm, top_speed_mm_min, acceleration_mm_s2, travel_mm, seek_mm_min;

    char state[16];
    double machine_mm;
    double work_offset_mm; /* NaN until reported */
    /* Set by whatever makes the count of steps worthless; only the caller clears it. */
    bool position_lost;
};

bool grbl_open(struct grbl *grbl, const char *device, struct bs_error *error);
void grbl_close(struct grbl *grbl);

/* Takes in what the controller said unasked. False on an alarm, a reset or a lost port. */
bool grbl_poll(struct grbl *grbl, struct bs_error *error);

bool grbl_home(struct grbl *grbl, const struct grbl_watch *watch, struct bs_error *error);
/* Clears an alarm without homing. */
bool grbl_unlock(struct grbl *grbl, struct bs_error *error);

/* Returns once the controller is idle at the target. */
bool grbl_move(struct grbl *grbl, double machine_mm, double feed_mm_min,
               const struct grbl_watch *watch, struct bs_error *error);

#endif
