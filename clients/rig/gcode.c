#include "clients/rig/gcode.h"

#include "base/memory.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

/* A line may hold one command of each group, and one of each other word. */
enum slot {
    MOTION,
    ONCE,
    PLANE,
    UNITS,
    SYSTEM,
    DISTANCE,
    FEED_MODE,
    F,
    N,
    P,
    X,
    SLOT_COUNT
};

struct words {
    bool has[SLOT_COUNT];
    double value[SLOT_COUNT];
};

/* Words other than G have no number of their own. */
static const struct {
    char letter;
    int number;
    enum slot slot;
} known_words[] = {
    {'G', 0, MOTION},    {'G', 1, MOTION}, {'G', 4, ONCE},      {'G', 17, PLANE},
    {'G', 20, UNITS},    {'G', 21, UNITS}, {'G', 53, ONCE},     {'G', 54, SYSTEM},
    {'G', 90, DISTANCE}, {'G', 92, ONCE},  {'G', 91, DISTANCE}, {'G', 94, FEED_MODE},
    {'F', 0, F},         {'N', 0, N},      {'P', 0, P},         {'X', 0, X},
};

/* Not strtod: GRBL knows no exponent, and "0X5" is not hexadecimal. */
static bool read_number(const char **cursor, double *value)
{
    const char *text = *cursor;
    double sign = *text == '-' ? -1 : 1, digits = 0, divisor = 1;
    bool any = false, fraction = false;
    if (*text == '-' || *text == '+')
        text++;
    for (; isdigit((unsigned char)*text) || (*text == '.' && !fraction); text++) {
        if (*text == '.') {
            fraction = true;
            continue;
        }
        digits = 10 * digits + (*text - '0');
        divisor *= fraction ? 10 : 1;
        any = true;
    }
    *cursor = text;
    *value = sign * digits / divisor;
    return any;
}

static enum gcode_status store_word(struct words *words, char letter, double value)
{
    for (size_t i = 0; i < BS_COUNT(known_words); i++) {
        if (known_words[i].letter != letter || (letter == 'G' && known_words[i].number != value))
            continue;
        enum slot slot = known_words[i].slot;
        if (words->has[slot])
            return letter == 'G' ? GCODE_MODAL_CONFLICT : GCODE_REPEATED_WORD;
        if (value < 0 && slot != X)
            return GCODE_NEGATIVE_VALUE;
        words->has[slot] = true;
        words->value[slot] = value;
        return GCODE_OK;
    }
    return GCODE_UNSUPPORTED;
}

static enum gcode_status read_words(const char *line, struct words *words)
{
    enum gcode_status status = GCODE_OK;
    while (*line && status == GCODE_OK) {
        char letter = *line++;
        double value = 0;
        if (letter < 'A' || letter > 'Z')
            return GCODE_EXPECTED_LETTER;
        status = read_number(&line, &value) ? store_word(words, letter, value) : GCODE_BAD_NUMBER;
    }
    return status;
}

static enum gcode_status interpret(const struct words *words, struct gcode_modes *modes,
                                   struct gcode_block *block)
{
    const bool *has = words->has;
    const double *value = words->value;
    modes->feeding = has[MOTION] ? value[MOTION] == 1 : modes->feeding;
    modes->inches = has[UNITS] ? value[UNITS] == 20 : modes->inches;
    modes->relative = has[DISTANCE] ? value[DISTANCE] == 91 : modes->relative;
    double unit_mm = modes->inches ? GCODE_MM_PER_INCH : 1, x_mm = value[X] * unit_mm;
    modes->feed_mm_min = has[F] ? value[F] * unit_mm : modes->feed_mm_min;

    *block = (struct gcode_block){.dwells = value[ONCE] == 4, .dwell_s = value[P]};
    if (block->dwells != has[P])
        return block->dwells ? GCODE_MISSING_VALUE : GCODE_UNUSED_WORD;
    if (value[ONCE] == 92) {
        modes->offset_mm = modes->target_mm - x_mm;
        return has[MOTION] ? GCODE_AXIS_CONFLICT : has[X] ? GCODE_OK : GCODE_NO_AXIS_WORD;
    }
    if ((has[MOTION] || has[X]) && modes->feeding && modes->feed_mm_min == 0)
        return GCODE_NO_FEED;
    block->moves = has[X];
    if (has[X] && value[ONCE] == 53)
        modes->target_mm = x_mm;
    else if (has[X])
        modes->target_mm = x_mm + (modes->relative ? modes->target_mm : modes->offset_mm);
    return GCODE_OK;
}

enum gcode_status gcode_read(const char *line, struct gcode_modes *modes, struct gcode_block *block)
{
    struct words words = {0};
    struct gcode_modes next = *modes;
    enum gcode_status status = read_words(line, &words);
    if (status == GCODE_OK)
        status = interpret(&words, &next, block);
    if (status == GCODE_OK)
        *modes = next;
    return status;
}
