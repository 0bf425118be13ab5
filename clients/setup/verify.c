/* The acceptance test of a rig: scans a plain tube, or takes a scan of one, and judges it. */
#include "analysis/verification.h"
#include "base/memory.h"
#include "base/number.h"
#include "clients/common/input.h"
#include "clients/common/remote.h"
#include "clients/common/scan_attend.h"
#include "clients/common/study.h"

#include <math.h>
#include <time.h>

/* The probe stays this share of the length from the loudspeaker, in case the stage is wrong. */
static const double clearance = 0.15;
static const double most_steps = 39;

static const struct cli_option options[] = {
    {"length-mm", CLI_NUMBER, "L", "the tube's length, from its rim to the face that closes it",
     BS_VERIFY_LEAST_LENGTH_MM, BS_VERIFY_MOST_LENGTH_MM, .required = true},
    {"radius-mm", CLI_NUMBER, "R", "the tube's inner radius", BS_VERIFY_LEAST_RADIUS_MM,
     BS_VERIFY_MOST_RADIUS_MM, .required = true},
    {0},
};

static const struct cli_option condition_options[] = {
    INPUT_AIR_OPTIONS,
    {"probe-diameter-mm", CLI_NUMBER, "D", "the diameter of the probe's rod (the scan's, or 0)",
     .most = 50},
    {0},
};

static const struct cli_option plan_options[] = {
    {"name", CLI_TEXT, "NAME", .help = "store the scan under this name (verify-DATE-TIME)"},
    {"from-mm", CLI_NUMBER, "MM", .help = "the first position (one diameter inside the rim)"},
    {"to-mm", CLI_NUMBER, "MM",
     .help = "the last position (as deep as is safe, for up to 40 positions)"},
    {"step-mm", CLI_NUMBER, "MM", "the distance between positions (10)", .least = 0.5, .most = 30},
    {"home", CLI_FLAG, .help = "home the stage if its position is unknown"},
    {"by-hand", CLI_FLAG, .help = "do not use the stage"},
    {"plan", CLI_FLAG, .help = "only say which positions it would scan"},
    {0},
};

static struct bs_verify_request read_request(const struct cli *cli)
{
    return (struct bs_verify_request){.length_m = cli_number(cli, "length-mm", 0) / 1000,
                                      .radius_m = cli_number(cli, "radius-mm", 0) / 1000,
                                      .rod_radius_m =
                                          cli_number(cli, "probe-diameter-mm", 0) / 2000};
}

static json_t *plan_for(const struct cli *cli, const json_t *status, struct bs_error *error)
{
    struct bs_verify_request request = read_request(cli);
    const json_t *stage = cli_has(cli, "by-hand") ? NULL : json_object_get(status, "stage");
    double length_mm = 1000 * request.length_m, step_mm = cli_number(cli, "step-mm", 10);
    double first_mm =
        fmax(1000 * bs_verify_first_depth_m(&request), bs_json_number(stage, "min_mm", 0));
    double from_mm = cli_number(cli, "from-mm", 5 * ceil(first_mm / 5));
    double last_mm = fmin((1 - clearance) * length_mm, bs_json_number(stage, "max_mm", INFINITY));
    double steps = fmax(0, fmin(floor((last_mm - from_mm) / step_mm), most_steps));
    double to_mm = cli_number(cli, "to-mm", from_mm + step_mm * steps);
    if (fmax(from_mm, to_mm) >= length_mm) {
        bs_error_set(error, BS_USAGE, "at %g mm the probe would hit the loudspeaker",
                     fmax(from_mm, to_mm));
        return NULL;
    }
    char name[32];
    strftime(name, sizeof name, "verify-%Y%m%d-%H%M%S", localtime(&(time_t){time(NULL)}));
    json_t *plan = json_pack(
        "{ss so ss sf sf sf}", "name", name, "instrument",
        json_sprintf("a tube %g mm long, of radius %g mm", length_mm, 1000 * request.radius_m),
        "reference", "none", "from_mm", from_mm, "to_mm", to_mm, "step_mm", step_mm);
    remote_add_options(cli, plan_options, plan);
    json_object_del(plan, "plan");
    remote_add_options(cli, condition_options, plan);
    return remote_add_options(cli, remote_take_options, plan);
}

static json_t *plan_scan(struct cli *cli, struct bs_error *error)
{
    cli->client = bs_client_new(cli_text(cli, "server", NULL), error);
    json_t *status = cli->client ? remote_call(cli, "status", NULL, error) : NULL;
    json_t *plan = status ? plan_for(cli, status, error) : NULL;
    json_decref(status);
    return plan;
}

static bool report_plan(struct cli *cli, struct bs_error *error)
{
    json_t *plan = plan_scan(cli, error);
    if (plan)
        cli_say(cli, "It would scan from %g to %g mm, in steps of %g mm.",
                bs_json_number(plan, "from_mm", 0), bs_json_number(plan, "to_mm", 0),
                bs_json_number(plan, "step_mm", 0));
    return json_object_set_new(cli->result, "plan", plan) == 0;
}

static void give_verdict(struct cli *cli, const struct bs_verify_cause *causes, size_t count)
{
    json_t *list = json_array();
    cli_say(cli, count ? "FAILED" : "PASSED: the rig measures this tube correctly.");
    for (size_t i = 0; i < count; i++) {
        cli_say(cli, "%s: %s", causes[i].kind, causes[i].text);
        json_array_append_new(list, json_pack("{ss so}", "kind", causes[i].kind, "text",
                                              bs_json_string(causes[i].text)));
    }
    json_object_update_new(cli->result, json_pack("{sb so}", "passed", count == 0, "causes", list));
    cli->out_of_tolerance = count > 0;
}

/* Gives the operand of the new scan. A rig whose takes the daemon refuses has failed the test. */
static char *run_scan(struct cli *cli, struct bs_error *error)
{
    json_t *plan = plan_scan(cli, error);
    if (!plan)
        return NULL;
    char *operand = bs_format("scan:%s", bs_json_text(plan, "name", ""));
    bool done = attend_scan(cli, plan, error);
    bool refused =
        !done && error->code != BS_CANCELLED && bs_json_number(cli->result, "rejected", 0) > 0;
    json_object_clear(cli->result);
    json_object_set_new(cli->result, "scan", bs_json_string(operand));
    if (refused) {
        struct bs_verify_cause cause = {.kind = "refused"};
        snprintf(cause.text, sizeof cause.text, "%.399s", error->message);
        give_verdict(cli, &cause, 1);
    }
    if (done)
        return operand;
    free(operand);
    return NULL;
}

static void report(struct cli *cli, const char *operand, const struct bs_verification *found)
{
    json_t *checks = json_array();
    cli_say(cli, "%s: %zu positions from %g to %g mm, judged from %.0f to %.0f Hz", operand,
            found->positions, 1000 * found->from_m, 1000 * found->to_m, found->low_hz,
            found->high_hz);
    cli_say(cli, "%-18s %9s %9s %9s", "", "found", "least", "most");
    for (const struct bs_verify_check *check = found->checks;
         check < found->checks + BS_VERIFY_FIGURES; check++) {
        bool holds = bs_verify_holds(check);
        cli_say(cli, "%-18s %9.2f %9.2f %9.2f%s", check->name, bs_round(check->value, 2) + 0.0,
                check->least, check->most, holds ? "" : "  OUTSIDE");
        json_object_set_new(cli->result, check->name, bs_json_rounded(check->value, 3));
        json_array_append_new(checks, json_pack("{ss so so so sb}", "name", check->name, "value",
                                                bs_json_rounded(check->value, 3), "least",
                                                bs_json_rounded(check->least, 3), "most",
                                                bs_json_rounded(check->most, 3), "passed", holds));
    }
    json_object_update_new(
        cli->result,
        json_pack("{so so sI so so so so so so}", "scan", bs_json_string(operand), "checks", checks,
                  "positions", (json_int_t)found->positions, "from_mm",
                  bs_json_rounded(1000 * found->from_m, 3), "to_mm",
                  bs_json_rounded(1000 * found->to_m, 3), "low_hz",
                  bs_json_rounded(found->low_hz, 0), "high_hz", bs_json_rounded(found->high_hz, 0),
                  "length_mm", bs_json_rounded(1000 * found->length_m, 2), "celsius",
                  bs_json_rounded(found->celsius, 2)));
    give_verdict(cli, found->causes, found->cause_count);
}

static bool judge(struct cli *cli, const char *operand, struct bs_error *error)
{
    struct study study;
    struct bs_verification found;
    bool ok = study_load_unrepaired(cli, operand, &study, error);
    if (ok) {
        struct bs_verify_request request = read_request(cli);
        request.rod_radius_m = study.core.request.rod_radius_m;
        request.celsius = study.core.request.celsius;
        request.humidity_percent = study.core.request.humidity_percent;
        ok = bs_verify(&study.core.takes, &request, &found, error);
        if (ok)
            report(cli, operand, &found);
        else
            bs_error_prefix(error, "%s", operand);
    }
    study_clear(&study);
    return ok;
}

static bool refuse_all(const struct cli *cli, const struct cli_option *table,
                       struct bs_error *error)
{
    for (; table->name; table++)
        if (cli_has(cli, table->name))
            return bs_fail(error, BS_USAGE, "--%s is for a new scan, not for one that exists",
                           table->name);
    return true;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    struct bs_verify_request request = read_request(cli);
    if (!bs_verify_check_request(&request, error))
        return false;
    if (cli->operand_count)
        return refuse_all(cli, plan_options, error) &&
               refuse_all(cli, remote_take_options, error) && judge(cli, cli->operands[0], error);
    if (cli_has(cli, "plan"))
        return report_plan(cli, error);
    char *operand = run_scan(cli, error);
    bool ok = operand ? judge(cli, operand, error) : cli->out_of_tolerance;
    free(operand);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "verify",
    .operands = "[SCAN]",
    .summary = "Scans a plain tube of known size, and says whether the rig measures it correctly.",
    .most_operands = 1,
    .options = {options, condition_options, plan_options, remote_take_options, source_options},
    .run = run,
};
