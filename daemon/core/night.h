/* The nightly check's calendar, in the local time zone. A night is a local date, counted in days
 * from 1970, so each has one run however the clocks change. */
#ifndef BORESCAND_NIGHT_H
#define BORESCAND_NIGHT_H

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

struct schedule {
    int at_s;     /* after midnight, by the wall clock */
    int window_s; /* how late a run may begin */
};

/* HH:MM or HH:MM:SS. */
bool night_parse_time(const char *text, int *at_s);

/* A time that comes twice is due the first time; one that is skipped, as much later as the clocks
 * jumped. */
time_t night_due(const struct schedule *schedule, int64_t night);
/* The latest that has fallen due. */
int64_t night_latest(const struct schedule *schedule, time_t now);
/* The latest whose window has closed. */
int64_t night_latest_closed(const struct schedule *schedule, time_t now);

struct date {
    char text[40];
};

/* 2026-12-24 */
struct date night_date(int64_t night);
/* 2026-12-24T03:00:00Z */
struct date night_utc(time_t moment);

#endif
