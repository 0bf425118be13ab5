#include "daemon/stage/reply.h"

#include "base/memory.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const char *after(const char *line, const char *opening)
{
    return strncmp(line, opening, strlen(opening)) == 0 ? line + strlen(opening) : NULL;
}

static int small_number(const char *text)
{
    long number = strtol(text, NULL, 10);
    return number >= 0 && number < 1000 ? (int)number : -1;
}

/* The number of coordinates read, or 0. A controller may have fewer axes than three, or more. */
static int read_axes(const char *line, const char *label, double axes[3])
{
    const char *at = strstr(line, label);
    if (!at)
        return 0;
    at += strlen(label);
    double read[3] = {0};
    int count = 0;
    do {
        char *end = NULL;
        read[count] = strtod(at, &end);
        if (end == at || !isfinite(read[count++]) || !*end || !strchr(",|>", *end))
            return 0;
        at = end + 1;
    } while (count < 3 && at[-1] == ',');
    memcpy(axes, read, sizeof read);
    return count;
}

static struct reply parse_status(const char *line)
{
    struct reply reply = {.kind = REPLY_STATUS};
    snprintf(reply.state, sizeof reply.state, "%.*s", (int)strcspn(line + 1, "|>"), line + 1);
    reply.axis_count = read_axes(line, "|WPos:", reply.position);
    reply.is_work_position = reply.axis_count > 0;
    if (!reply.is_work_position)
        reply.axis_count = read_axes(line, "|MPos:", reply.position);
    reply.has_offset = read_axes(line, "|WCO:", reply.offset) > 0;
    if (!reply.axis_count)
        reply.kind = REPLY_OTHER;
    return reply;
}

/* 0 unless it is a greeting. A board that is starting up sends rubbish, which may share its line.
 */
static double greeted_version(const char *line)
{
    static const char *const names[] = {"Grbl ", "GrblHAL "};
    for (size_t i = 0; i < BS_COUNT(names) && !after(line, "[MSG:"); i++) {
        const char *name = strstr(line, names[i]);
        double version = name ? strtod(name + strlen(names[i]), NULL) : 0;
        if (version > 0 && isfinite(version))
            return version;
    }
    return 0;
}

struct reply reply_parse(const char *line)
{
    const char *rest = NULL;
    double version = greeted_version(line);
    if (version > 0)
        return (struct reply){.kind = REPLY_GREETING, .value = version};
    if (after(line, "[MSG:INFO"))
        return (struct reply){.kind = REPLY_LOG};
    if (strcmp(line, "ok") == 0)
        return (struct reply){.kind = REPLY_OK};
    if ((rest = after(line, "error:")))
        return (struct reply){.kind = REPLY_ERROR, .number = small_number(rest)};
    if ((rest = after(line, "ALARM:")))
        return (struct reply){.kind = REPLY_ALARM, .number = small_number(rest)};
    if (*line == '$' && line[1] >= '0' && line[1] <= '9' && (rest = strchr(line, '=')) &&
        isfinite(strtod(rest + 1, NULL)))
        return (struct reply){.kind = REPLY_SETTING,
                              .number = small_number(line + 1),
                              .value = strtod(rest + 1, NULL)};
    if (*line == '<' && line[strlen(line) - 1] == '>')
        return parse_status(line);
    return (struct reply){.kind = REPLY_OTHER};
}

const char *reply_meaning(const struct reply *reply)
{
    static const struct {
        enum reply_kind kind;
        int number;
        const char *meaning;
    } meanings[] = {
        {REPLY_ALARM, 1, "a limit switch was hit"},
        {REPLY_ALARM, 2, "the target is past a soft limit"},
        {REPLY_ALARM, 3, "it was reset while moving"},
        {REPLY_ALARM, 6, "homing was reset"},
        {REPLY_ALARM, 7, "the door opened during homing"},
        {REPLY_ALARM, 8, "homing could not clear the switch"},
        {REPLY_ALARM, 9, "homing did not find the switch"},
        {REPLY_ERROR, 5, "homing is not enabled"},
        {REPLY_ERROR, 8, "it is not idle"},
        {REPLY_ERROR, 9, "it is locked by an alarm"},
        {REPLY_ERROR, 20, "it does not support the command"},
        {REPLY_ERROR, 45, "a limit switch is pressed"},
        {REPLY_ERROR, 46, "it must be homed"},
        {REPLY_ERROR, 50, "the emergency stop is pressed"},
        {REPLY_ERROR, 152, "its own configuration is invalid"},
    };
    for (size_t i = 0; i < BS_COUNT(meanings); i++)
        if (meanings[i].kind == reply->kind && meanings[i].number == reply->number)
            return meanings[i].meaning;
    return "see its firmware's list of codes";
}
