/* The words of the control socket and of --fault. */
#ifndef BS_RIG_COMMAND_H
#define BS_RIG_COMMAND_H

#include "base/error.h"

enum command_kind {
    /* Faults that happen once, and can wait for an excitation. */
    COMMAND_XRUN,
    COMMAND_DROPOUT,
    COMMAND_SLAM,
    COMMAND_STAGE_RESET,
    COMMAND_STAGE_ALARM,

    COMMAND_STAGE_MUTE,
    COMMAND_STAGE_UNMUTE,
    COMMAND_STAGE_UNPLUG,
    COMMAND_STAGE_PLUG,
    COMMAND_MOVE,
    COMMAND_POSITION,
    COMMAND_LATENCY,
    COMMAND_GAIN,
    COMMAND_NOISE,
    COMMAND_MUTE,
    COMMAND_UNMUTE,
    COMMAND_PLAY,
    COMMAND_FREEWHEEL,
    COMMAND_REAL_TIME,
    COMMAND_CALIBRATOR_OFF,
    /* In the order of the chain's outputs. */
    COMMAND_CALIBRATOR_PROBE,
    COMMAND_CALIBRATOR_BELL,
    COMMAND_CALIBRATOR_FAR,

    /* Changes of the specimen. */
    COMMAND_CELSIUS,
    COMMAND_MOUNT,
    COMMAND_DENT,
};

enum command_moment {
    COMMAND_NOW,
    COMMAND_DURING_SOUND,
    COMMAND_AT_POSITION,
};

struct command {
    enum command_kind kind;
    enum command_moment moment;
    double value;   /* the command's number, or the position that it waits for */
    char text[256]; /* the operand of mount and dent */
};

bool command_parse(const char *line, struct command *command, struct bs_error *error);
bool command_is_one_shot(enum command_kind kind);
bool command_needs_stage(enum command_kind kind);

#endif
