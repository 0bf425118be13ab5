/* One line from a GRBL 1.1 controller. */
#ifndef BORESCAND_STAGE_REPLY_H
#define BORESCAND_STAGE_REPLY_H

#include <stdbool.h>

enum reply_kind {
    REPLY_NONE,  /* no line came */
    REPLY_OTHER, /* a message, an echo, or rubbish */
    REPLY_LOG,   /* FluidNC's */
    REPLY_OK,
    REPLY_ERROR,
    REPLY_ALARM,
    REPLY_GREETING,
    REPLY_SETTING,
    REPLY_STATUS,
};

struct reply {
    enum reply_kind kind;
    int number;   /* of the error, alarm or setting */
    double value; /* the setting's, or the greeting's version */

    /* A status, in the controller's units of report. */
    char state[16];
    int axis_count; /* up to 3 */
    double position[3];
    bool is_work_position; /* else the machine's */
    bool has_offset;
    double offset[3]; /* machine less work */
};

struct reply reply_parse(const char *line);

/* What an error's or an alarm's number means. */
const char *reply_meaning(const struct reply *reply);

#endif
