#include "clients/rig/trigger.h"

#include "base/memory.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#define AUDIBLE 1e-6F
#define GAP_S 0.02 /* of silence, between two excitations */
#define FUSE_S 0.1
#define SAME_POSITION_MM 0.05

void trigger_arm(struct trigger *trigger, struct command command)
{
    trigger->armed[trigger->count++] = (struct armed_fault){.command = command};
}

void trigger_light_fuses(struct trigger *trigger, size_t onset_frame, double position_mm)
{
    uint64_t lit = 0;
    for (size_t i = 0; i < trigger->count; i++) {
        struct command *command = &trigger->armed[i].command;
        bool here = command->moment == COMMAND_AT_POSITION &&
                    fabs(command->at_mm - position_mm) < SAME_POSITION_MM;
        if ((here || command->moment == COMMAND_DURING_SOUND) &&
            !(lit & UINT64_C(1) << command->kind)) {
            lit |= UINT64_C(1) << command->kind;
            command->moment = COMMAND_NOW;
            trigger->armed[i].frames_left = onset_frame + (size_t)(FUSE_S * trigger->rate_hz);
        }
    }
}

void trigger_listen(struct trigger *trigger, const float *speaker, size_t frames,
                    double position_mm)
{
    size_t gap_frames = (size_t)(GAP_S * trigger->rate_hz);
    for (size_t i = 0; i < frames; i++) {
        if (fabsf(speaker[i]) > AUDIBLE) {
            if (!trigger->sounding)
                trigger_light_fuses(trigger, i, position_mm);
            trigger->sounding = true;
            trigger->quiet_frames = 0;
        } else if (++trigger->quiet_frames >= gap_frames) {
            trigger->sounding = false;
        }
    }
    for (size_t i = 0; i < trigger->count; i++)
        trigger->armed[i].frames_left -= BS_MIN(frames, trigger->armed[i].frames_left);
}

bool trigger_take_due(struct trigger *trigger, struct command *command)
{
    for (size_t i = 0; i < trigger->count; i++) {
        struct armed_fault *fault = &trigger->armed[i];
        if (fault->command.moment == COMMAND_NOW && fault->frames_left == 0) {
            *command = fault->command;
            memmove(fault, fault + 1, (--trigger->count - i) * sizeof *fault);
            return true;
        }
    }
    return false;
}
