#include "daemon/core/night.h"

#include <string.h>

static const time_t day_s = 86400;

bool night_parse_time(const char *text, int *at_s)
{
    struct tm parts = {0};
    size_t length = strlen(text);
    const char *end = strptime(text, length > 5 ? "%H:%M:%S" : "%H:%M", &parts);
    *at_s = 3600 * parts.tm_hour + 60 * parts.tm_min + parts.tm_sec;
    return end && !*end && length >= 4 && text[length - 3] == ':' && parts.tm_sec < 60;
}

static time_t offset_at(time_t moment)
{
    struct tm local = {0};
    localtime_r(&moment, &local);
    return local.tm_gmtoff;
}

/* Not by mktime, whose choice in a repeated hour depends on its earlier calls. */
time_t night_due(const struct schedule *schedule, int64_t night)
{
    time_t wall = night * day_s + schedule->at_s;
    time_t before = offset_at(wall - day_s), after = offset_at(wall + day_s);
    bool only_after = offset_at(wall - before) != before && offset_at(wall - after) == after;
    return wall - (only_after ? after : before);
}

int64_t night_latest(const struct schedule *schedule, time_t now)
{
    int64_t night = now / day_s + 1;
    while (night_due(schedule, night) > now)
        night--;
    return night;
}

int64_t night_latest_closed(const struct schedule *schedule, time_t now)
{
    return night_latest(schedule, now - schedule->window_s);
}

struct date night_utc(time_t moment)
{
    struct tm parts = {0};
    struct date date = {""};
    strftime(date.text, sizeof date.text, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&moment, &parts));
    return date;
}

struct date night_date(int64_t night)
{
    struct date date = night_utc(night * day_s);
    date.text[strcspn(date.text, "T")] = '\0';
    return date;
}
