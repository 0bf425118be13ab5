/* The G-code that a one-axis stage needs, read as GRBL 1.1 reads it. */
#ifndef BS_RIG_GCODE_H
#define BS_RIG_GCODE_H

#include <stdbool.h>

#define GCODE_MM_PER_INCH 25.4

/* The N of GRBL's `error:N`. */
enum gcode_status {
    GCODE_OK = 0,
    GCODE_EXPECTED_LETTER = 1,
    GCODE_BAD_NUMBER = 2,
    GCODE_INVALID_STATEMENT = 3,
    GCODE_NEGATIVE_VALUE = 4,
    GCODE_HOMING_DISABLED = 5,
    GCODE_NOT_IDLE = 8,
    GCODE_LOCKED = 9,
    GCODE_LINE_TOO_LONG = 11,
    GCODE_UNSUPPORTED = 20,
    GCODE_MODAL_CONFLICT = 21,
    GCODE_NO_FEED = 22,
    GCODE_AXIS_CONFLICT = 24,
    GCODE_REPEATED_WORD = 25,
    GCODE_NO_AXIS_WORD = 26,
    GCODE_MISSING_VALUE = 28,
    GCODE_UNUSED_WORD = 36,
};

/* What lasts from line to line. Zeroed, it is G0 G21 G90 with no feed. */
struct gcode_modes {
    bool feeding, inches, relative;
    double feed_mm_min;
    double target_mm; /* of the last move, in machine coordinates */
    double offset_mm; /* machine minus work coordinate */
};

/* What one line asks for: the dwell comes first, then the move to the modes' target. */
struct gcode_block {
    bool dwells, moves;
    double dwell_s;
};

/* The line is in capitals, without spaces or comments. A line that fails changes no mode. */
enum gcode_status gcode_read(const char *line, struct gcode_modes *modes,
                             struct gcode_block *block);

#endif
