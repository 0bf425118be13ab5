#include "tests/unit/unit.h"

#include "base/memory.h"
#include "base/random.h"
#include "clients/rig/grbl.h"

#define GREETING "\r\nGrbl 1.1h ['$' for help]\r\n"
#define LOCKED "[MSG:'$H'|'$X' to unlock]\r\n"
#define OK "ok\r\n"
#define RESET "\x18"

static struct grbl grbl;

/* Sends the text, lets time pass, and gives all that was said. */
static const char *talk(const char *text, double wait_s)
{
    grbl_receive(&grbl, text, strlen(text));
    grbl_advance(&grbl, grbl.axis.now_s + wait_s);
    grbl.output[grbl.output_length] = '\0';
    grbl.output_length = 0;
    return grbl.output;
}

static void expect(const char *text, double wait_s, const char *reply)
{
    assert_string_equal(talk(text, wait_s), reply);
}

static void expect_part(const char *text, const char *part)
{
    const char *reply = talk(text, 0);
    assert_mentions(reply, part);
}

static double carriage_mm(void)
{
    return grbl.axis.position_mm + grbl.slip_mm;
}

static void start_free(void)
{
    grbl_init(&grbl, (struct grbl_options){0}, -700);
    expect("", 0, GREETING);
}

static void start_homed(void)
{
    grbl_init(&grbl, (struct grbl_options){.homing = true}, -700);
    expect("$H\n", 10, GREETING LOCKED OK);
}

UNIT_TEST(it_is_locked_until_homed_and_deaf_while_homing)
{
    grbl_init(&grbl, (struct grbl_options){.homing = true}, -700);
    expect("G21\n", 0, GREETING LOCKED "error:9\r\n");
    expect("?", 0, "<Alarm|MPos:0.000,0.000,0.000|FS:0,0|WCO:0.000,0.000,0.000>\r\n");
    expect("$H\n?!", 1.6, "");
    expect("", 0.2, "<Home|MPos:-1.000,0.000,0.000|FS:0,0|Ov:100,100,100>\r\n" OK);
    assert_near(carriage_mm(), -1, 0);
    expect_part("$$\n", "$22=1\r\n");
    expect_part("$$\n", "$130=2500.000\r\n");
    expect_part("$I\n", "[VER:1.1h");
}

UNIT_TEST(a_move_is_acknowledged_when_queued_and_a_dwell_on_arrival)
{
    start_free();
    /* 1000 mm at 500 mm/s, and 0.25 s more for the ramps. */
    expect("G0 X-1000\nG4 P0.01\n", 1, OK);
    expect_part("?", "<Run|MPos:-437.500,0.000,0.000|FS:30000,0");
    expect("", 1.259, "");
    expect("", 0.002, OK);
    expect_part("?", "<Idle|MPos:-1000.000,");
    /* Too short for top speed: 2 sqrt(d / a). */
    expect("G91 X-5\nG4 P0\n", 0.099, OK);
    expect("", 0.002, OK);
    expect("G20 G1 X1 F60 G4 P0.5\n$$\n", 0.6, OK "error:8\r\n");
    expect("", 2, "");
    assert_near(carriage_mm(), -700 - 1005 + 25.4, 1e-9);
}

UNIT_TEST(wrong_lines_get_grbls_errors_and_change_nothing)
{
    static const char *const cases[][2] = {
        {"5\n", "error:1\r\n"},          {"G0 X\n", "error:2\r\n"},
        {"$Q\n", "error:3\r\n"},         {"G4 P-1\n", "error:4\r\n"},
        {"$H\n", "error:5\r\n"},         {"G0 X1e3\n", "error:20\r\n"},
        {"G0 G1 X1\n", "error:21\r\n"},  {"G91 G20 G1 X1\n", "error:22\r\n"},
        {"G92 G0 X1\n", "error:24\r\n"}, {"X1 X2\n", "error:25\r\n"},
        {"G92\n", "error:26\r\n"},       {"G4\n", "error:28\r\n"},
        {"G0 P1\n", "error:36\r\n"},     {"g21 (x5) g94 ; x6\r\n", OK OK},
    };
    start_free();
    for (size_t i = 0; i < BS_COUNT(cases); i++)
        expect(cases[i][0], 1, cases[i][1]);
    char *line = bs_format("X%079d\n", 1);
    expect(line, 1, "error:11\r\n");
    free(line);
    expect("X2\nX2\n", 1, OK OK);
    assert_near(grbl.axis.position_mm, 2, 0);
}

UNIT_TEST(a_hold_brakes_and_keeps_the_position)
{
    start_free();
    expect("G0 X-1000\n", 1, OK);
    expect_part("!?", "<Hold:1|");
    expect("G21\n", 0.26, "");
    expect_part("?", "<Hold:0|MPos:-500.000,");
    expect("~", 5, OK);
    expect_part("?", "<Idle|MPos:-1000.000,");
    expect("G0 X0\n", 1, OK);
    expect("!", 1, "");
    expect(RESET, 5, GREETING);
    expect_part("?", "<Idle|MPos:-500.000,");
}

UNIT_TEST(a_reset_in_motion_alarms_and_still_answers_the_waiting_line)
{
    start_homed();
    expect("G0 X-1000\nG4 P0\n", 1, OK);
    expect(RESET, 0, "ALARM:3\r\n" OK GREETING LOCKED);
    expect("$H\n", 0.1, "");
    expect(RESET, 0, "ALARM:6\r\n" OK GREETING LOCKED);
    expect("$X\n", 0, "[MSG:Caution: Unlocked]\r\n" OK);
}

UNIT_TEST(a_limit_silences_it_until_a_reset)
{
    start_homed();
    expect("G0 X-2500\n", 10, OK);
    expect("G0 X-2500.01\n?$X\n", 1, "ALARM:2\r\n[MSG:Reset to continue]\r\n");
    expect(RESET, 0, OK GREETING LOCKED);
    expect_part("?", "<Alarm|MPos:-2500.000,");
    expect_part("$X\nG0 X0\n", OK OK);
    expect("", 1, "");
    expect("G0 X1\n", 0.2, "");
    expect("", 0.1, "ALARM:2\r\n[MSG:Reset to continue]\r\n");
    assert_near(carriage_mm(), -2000, 1e-6);
    grbl_reboot(&grbl);
    expect_part("?", "<Alarm|MPos:0.000,");
    assert_near(carriage_mm(), -2000, 1e-6);
}

UNIT_TEST(work_positions_carry_their_offset_in_one_report_of_ten)
{
    grbl_init(&grbl, (struct grbl_options){.work_position = true, .inches = true}, 0);
    expect("G0 X25.4\n", 5, GREETING OK);
    for (int i = 0; i < 25; i++) {
        const char *report = talk("?", 0);
        assert_mentions(report, "<Idle|WPos:1.0000,0.0000,0.0000|FS:0.0,0");
        assert_int_equal(strstr(report, "|WCO:-3.9370,") != NULL, i % 10 == 0);
    }
    expect("G53 G0 X-7\nG92 X1\nX2\n", 5, OK OK OK);
    assert_near(carriage_mm(), -6, 1e-9);
}

UNIT_TEST(a_full_queue_holds_back_the_reply)
{
    start_free();
    for (int i = 0; i < AXIS_MOST_MOVES; i++)
        expect("G91 X5\n", 0, OK);
    expect("X5\n", 0.09, "");
    expect("", 0.02, OK);
    assert_near(axis_rest_mm(&grbl.axis), 80, 1e-9);
    assert_near(axis_rest_s(&grbl.axis), 1.6, 1e-9);
}

UNIT_TEST(no_input_makes_the_carriage_jump)
{
    static const char *const pieces[] = {
        "G0X-30\n", "G1X-90F9000\n", "G91X7\n", "G90", "G4P.1\n", "$H\n",
        "$X\n",     "$$\n",          "!",       "~",   "~",       "?",
        RESET,      "\xff(",         "\n",      "X-",  "9.",
    };
    struct bs_random random = {1};
    double travelled_mm = 0;
    start_homed();
    for (int i = 0; i < 20000; i++) {
        double before_mm = carriage_mm(), wait_s = 0.05 * bs_random_uniform(&random);
        if (i % 500 == 0)
            grbl_reboot(&grbl);
        talk(pieces[bs_random_bits(&random) % BS_COUNT(pieces)], wait_s);
        assert_below(fabs(carriage_mm() - before_mm), AXIS_TOP_SPEED_MM_S * wait_s + 1e-6);
        travelled_mm += fabs(carriage_mm() - before_mm);
    }
    assert_below(1000, travelled_mm);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_is_locked_until_homed_and_deaf_while_homing),
        cmocka_unit_test(a_move_is_acknowledged_when_queued_and_a_dwell_on_arrival),
        cmocka_unit_test(wrong_lines_get_grbls_errors_and_change_nothing),
        cmocka_unit_test(a_hold_brakes_and_keeps_the_position),
        cmocka_unit_test(a_reset_in_motion_alarms_and_still_answers_the_waiting_line),
        cmocka_unit_test(a_limit_silences_it_until_a_reset),
        cmocka_unit_test(work_positions_carry_their_offset_in_one_report_of_ten),
        cmocka_unit_test(a_full_queue_holds_back_the_reply),
        cmocka_unit_test(no_input_makes_the_carriage_jump),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
