/* The two parsers of lines from outside: requests, and a GRBL controller's replies. */
#include "tests/unit/unit.h"

#include "base/memory.h"
#include "base/random.h"
#include "daemon/stage/reply.h"
#include "proto/request.h"

#include <stdio.h>

static void scramble(struct bs_random *random, const char *const *pieces, size_t count, char *text,
                     size_t room)
{
    size_t length = 0;
    *text = '\0';
    for (uint64_t left = bs_random_bits(random) % 12; left; left--)
        length += (size_t)snprintf(text + length, room - length, "%s",
                                   pieces[bs_random_bits(random) % count]);
}

UNIT_TEST(any_text_survives_a_request)
{
    static const char *const pieces[] = {"a",  " ",  "\"", "\\",     "=",          "#",    "\n",
                                         "\r", "\t", "@",  "\u266d", "\U0001F3BA", "\x7f", "\x01"};
    struct bs_random random = {1};
    for (int trial = 0; trial < 5000; trial++) {
        char text[64];
        scramble(&random, pieces, BS_COUNT(pieces), text, sizeof text);
        json_t *sent = json_pack("{ss ss}", "notes", text, "name", "x");
        struct bs_error error;
        struct bs_request request;
        char *line = bs_request_format("scan", sent, &error);
        unit_require(line && !strpbrk(line, "\r\n"), "not one line");
        assert_true(bs_request_parse(line, strlen(line), &request, &error));
        assert_true(json_equal(request.arguments, sent));
        json_decref(request.arguments);
        json_decref(sent);
        free(line);
    }
}

UNIT_TEST(grbl_replies_are_told_apart)
{
    static const struct {
        const char *line;
        enum reply_kind kind;
        int number;
    } cases[] = {
        {"ok", REPLY_OK, 0},
        {">G54:ok", REPLY_OTHER, 0},
        {"[MSG:'$H'|'$X' to unlock]", REPLY_OTHER, 0},
        {"error:9", REPLY_ERROR, 9},
        {"ALARM:1", REPLY_ALARM, 1},
        {"$130=200.000", REPLY_SETTING, 130},
        {"$100=7e776", REPLY_OTHER, 0},
        {"Grbl 1.1f ['$' for help]", REPLY_GREETING, 0},
        {"\xfe\x80Grbl 1.1h ['$' for help]", REPLY_GREETING, 0},
        {"<Idle|MPos:-5.0", REPLY_OTHER, 0},
        {"<Idle|MPos:nan,0,0|FS:0,0>", REPLY_OTHER, 0},
    };
    for (size_t i = 0; i < BS_COUNT(cases); i++) {
        struct reply reply = reply_parse(cases[i].line);
        unit_require(reply.kind == cases[i].kind && reply.number == cases[i].number, "%s",
                     cases[i].line);
    }
    struct reply status =
        reply_parse("<Hold:0|WPos:-5.250,1.000,2.000|FS:0,0|WCO:-100.000,0.000,3.000>");
    assert_true(status.kind == REPLY_STATUS && status.is_work_position && status.has_offset);
    assert_string_equal(status.state, "Hold:0");
    assert_near(status.position[0], -5.25, 0);
    assert_near(status.offset[2], 3, 0);
}

UNIT_TEST(rubbish_never_gives_a_position_that_is_no_number)
{
    static const char *const pieces[] = {"<Idle|MPos:", "<",     ">",   "|",     "1,2,",  "-2.5",
                                         ",",           "1e999", "nan", "|WCO:", "0,0,0", "0,0,0>"};
    struct bs_random random = {2};
    int statuses = 0;
    for (int trial = 0; trial < 100000; trial++) {
        char line[160];
        scramble(&random, pieces, BS_COUNT(pieces), line, sizeof line);
        struct reply reply = reply_parse(line);
        statuses += reply.kind == REPLY_STATUS;
        for (size_t axis = 0; reply.kind == REPLY_STATUS && axis < 3; axis++)
            unit_require(isfinite(reply.position[axis]) && isfinite(reply.offset[axis]), "%s",
                         line);
    }
    assert_true(statuses > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_text_survives_a_request),
        cmocka_unit_test(grbl_replies_are_told_apart),
        cmocka_unit_test(rubbish_never_gives_a_position_that_is_no_number),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
