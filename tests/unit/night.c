#include "daemon/core/night.h"

#include "unit.h"

#include <stdio.h>

/* By rule, so that no zone files are needed. */
#define BERLIN "CET-1CEST,M3.5.0,M10.5.0/3"
#define SANTIAGO "<-04>4<-03>,M9.1.6/24,M4.1.6/24"
#define LORD_HOWE "<+1030>-10:30<+11>-11,M10.1.0,M4.1.0"

enum {
    NEW_YEAR_2026 = 20454,
    MARCH_29 = NEW_YEAR_2026 + 87,
    OCTOBER_25 = NEW_YEAR_2026 + 297,
};

static struct schedule schedule_in(const char *zone, const char *at)
{
    struct schedule schedule = {.window_s = 7200};
    setenv("TZ", zone, 1);
    tzset();
    assert_true(night_parse_time(at, &schedule.at_s));
    return schedule;
}

static void assert_due(const struct schedule *schedule, int64_t night, const char *utc)
{
    struct date due = night_utc(night_due(schedule, night));
    assert_string_equal(due.text, utc);
}

UNIT_TEST(a_skipped_time_runs_later_and_a_repeated_one_first)
{
    struct schedule schedule = schedule_in(BERLIN, "02:30");
    assert_due(&schedule, MARCH_29 - 1, "2026-03-28T01:30:00Z");
    assert_due(&schedule, MARCH_29, "2026-03-29T01:30:00Z");
    assert_due(&schedule, MARCH_29 + 1, "2026-03-30T00:30:00Z");
    assert_due(&schedule, OCTOBER_25, "2026-10-25T00:30:00Z");
    assert_due(&schedule, OCTOBER_25 + 1, "2026-10-26T01:30:00Z");
    schedule = schedule_in(BERLIN, "3:00");
    assert_due(&schedule, MARCH_29, "2026-03-29T01:00:00Z");
    assert_due(&schedule, OCTOBER_25, "2026-10-25T02:00:00Z");
}

/* Steps through a year by half hours, and reads the wall clock whenever a night falls due. */
static void walk_a_year(const char *zone, const char *at)
{
    struct schedule schedule = schedule_in(zone, at);
    time_t start = (time_t)NEW_YEAR_2026 * 86400;
    int64_t first = night_latest(&schedule, start), last = first;
    int off_time = 0;
    for (time_t now = start; now <= start + (time_t)365 * 86400; now += 1800) {
        int64_t night = night_latest(&schedule, now);
        if (night == last)
            continue;
        assert_int_equal(night, ++last);
        assert_int_equal(night_latest_closed(&schedule, now + 7199), night - 1);
        assert_int_equal(night_latest_closed(&schedule, now + 7200), night);
        char wall[64], expected[64];
        struct tm local;
        strftime(wall, sizeof wall, "%Y-%m-%d %H:%M", localtime_r(&now, &local));
        snprintf(expected, sizeof expected, "%s %s", night_date(night).text, at);
        off_time += strcmp(wall, expected) != 0;
    }
    assert_int_equal(last - first, 365);
    assert_in_range(off_time, 0, 1);
}

UNIT_TEST(every_date_has_one_night_in_any_zone)
{
    static const char *const zones[] = {BERLIN, SANTIAGO, LORD_HOWE, "<+14>-14", "<-12>12"};
    static const char *const times[] = {"00:00", "01:30", "02:00", "03:00", "23:30"};
    for (size_t zone = 0; zone < 5; zone++)
        for (size_t at = 0; at < 5; at++)
            walk_a_year(zones[zone], times[at]);
}

UNIT_TEST(what_is_not_a_time_is_refused)
{
    static const char *const wrong[] = {"",    "3",        "3:5",   "24:00",   "03:60",
                                        "3pm", "03:00 pm", "03.00", "03:00:60"};
    int at_s = 0;
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        assert_false(night_parse_time(wrong[i], &at_s));
    assert_true(night_parse_time("23:59:58", &at_s));
    assert_int_equal(at_s, 86398);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_skipped_time_runs_later_and_a_repeated_one_first),
        cmocka_unit_test(every_date_has_one_night_in_any_zone),
        cmocka_unit_test(what_is_not_a_time_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
