/* A GRBL 1.1 controller with one axis, X. Bytes and time go in, bytes come out; there is no I/O. */
#ifndef BS_RIG_GRBL_H
#define BS_RIG_GRBL_H

#include "clients/rig/axis.h"
#include "clients/rig/gcode.h"

#define GRBL_TRAVEL_MM 2500.0
#define GRBL_PULL_OFF_MM 1.0
#define GRBL_STEPS_PER_MM 200.0

struct grbl_options {
    bool homing; /* and with it, soft limits */
    bool work_position;
    bool inches;
    double extra_travel_mm; /* for a long bore */
};

/* What keeps the controller from reading its next line. */
enum grbl_wait {
    GRBL_READY,
    GRBL_DRAINING, /* the moves before a dwell */
    GRBL_DWELLING,
    GRBL_HOMING,
    GRBL_BRAKING_FOR_LIMIT,
    GRBL_NEEDS_RESET,
};

struct grbl {
    struct grbl_options options;
    struct axis axis; /* in machine coordinates: the steps counted */
    double slip_mm;   /* the carriage's true X, from the home switch, minus the machine's */
    struct gcode_modes modes;
    struct gcode_block block;
    enum grbl_wait wait;
    double dwell_end_s;
    bool locked, owes_reply, owes_status;
    int reports_to_offset, reports_to_overrides;

    char received[128];
    size_t received_count;
    char line[80];
    size_t line_length;
    char comment; /* the character that opened it */
    bool overflowed;

    /* What it has said. The reader sets the length back to zero. */
    char output[4096];
    size_t output_length;
};

/* Switches on, with the carriage at a true X. */
void grbl_init(struct grbl *grbl, struct grbl_options options, double carriage_mm);
/* As after a loss of power: the count is zeroed, and the carriage stays where it is. */
void grbl_reboot(struct grbl *grbl);
void grbl_trip_hard_limit(struct grbl *grbl);

void grbl_receive(struct grbl *grbl, const char *bytes, size_t count);
void grbl_advance(struct grbl *grbl, double now_s);
/* When it will next act unasked, or infinity. */
double grbl_next_event_s(const struct grbl *grbl);

#endif
