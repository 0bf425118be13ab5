/* Faults that wait for an excitation. Safe in the real-time thread. */
#ifndef BS_RIG_TRIGGER_H
#define BS_RIG_TRIGGER_H

#include "clients/rig/command.h"

#include <stddef.h>

enum {
    TRIGGER_MOST_ARMED = 64
};

/* Zero it and set the rate. */
struct trigger {
    double rate_hz;
    bool sounding;
    size_t quiet_frames;
    size_t count;
    struct armed_fault {
        struct command command; /* its moment becomes "now" when its excitation starts */
        size_t frames_left;
    } armed[TRIGGER_MOST_ARMED];
};

/* There must be room. */
void trigger_arm(struct trigger *trigger, struct command command);

/* A sound begins, so many frames from now. Each sets off at most one fault of a kind, so that a
 * fault armed three times spoils three takes. */
void trigger_light_fuses(struct trigger *trigger, size_t onset_frame, double position_mm);

/* Follows the loudspeaker's signal, and lights the fuses at each excitation. */
void trigger_listen(struct trigger *trigger, const float *speaker, size_t frames,
                    double position_mm);

/* Removes one fault whose time has come, if there is one. */
bool trigger_take_due(struct trigger *trigger, struct command *command);

#endif
