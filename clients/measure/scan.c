#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "clients/common/item.h"
#include "clients/common/print.h"
#include "clients/common/remote.h"
#include "clients/common/scan_attend.h"

#include <string.h>

/* These go to the daemon as they are. */
static const struct cli_option plan_options[] = {
    {.name = "from-mm",
     .type = CLI_NUMBER,
     .placeholder = "MM",
     .help = "the first position: depth from the bell's rim"},
    {.name = "to-mm", .type = CLI_NUMBER, .placeholder = "MM", .help = "the last position"},
    {.name = "step-mm",
     .type = CLI_NUMBER,
     .placeholder = "MM",
     .help = "the distance between positions (5)"},
    {.name = "reference",
     .type = CLI_TEXT,
     .placeholder = "HOW",
     .help = "how to take the point 1 m from the bell: microphone, stage, hand or none"},
    {.name = "home", .type = CLI_FLAG, .help = "home the stage if its position is unknown"},
    {.name = "by-hand", .type = CLI_FLAG, .help = "do not use the stage"},
    {.name = "settle-ms",
     .type = CLI_NUMBER,
     .placeholder = "MS",
     .help = "for moves by hand, the wait between the key press and the take (300)"},
    {.name = "any-shift",
     .type = CLI_FLAG,
     .help = "accept a timing check that is off by a fraction of a sample"},
    {0},
};

static const struct cli_option own_options[] = {
    {.name = "retake",
     .type = CLI_TEXT,
     .placeholder = "MM|MM:MM|ref",
     .help = "take a point or a range again"},
    {.name = "progress",
     .type = CLI_FLAG,
     .help = "report progress even where there is no terminal"},
    {.name = "detach", .type = CLI_FLAG, .help = "start the scan and do not wait for it"},
    {0},
};

static bool add_retake(const char *text, json_t *arguments, struct bs_error *error)
{
    if (strcmp(text, "ref") == 0)
        return json_object_set_new(arguments, "retake_reference", json_true()) == 0;
    char *first = bs_copy_text(text), *last = strchr(first, ':');
    if (last)
        *last++ = '\0';
    double from_mm = 0, to_mm = 0;
    bool ok = bs_parse_number(first, &from_mm) && bs_parse_number(last ? last : first, &to_mm);
    free(first);
    json_object_set_new(arguments, "retake_from_mm", json_real(from_mm));
    json_object_set_new(arguments, "retake_to_mm", json_real(to_mm));
    return ok || bs_fail(error, BS_USAGE, "--retake: '%s' is not like 615, 610:620 or ref", text);
}

static void summarise(struct cli *cli, bool ok)
{
    const json_t *scan = cli->result;
    if (!json_object_get(scan, "planned"))
        return;
    double missing = bs_json_number(scan, "missing", 0);
    bool has_reference = bs_json_flag(scan, "has_reference");
    cli_say(cli, "scan:%s has %g of %g positions%s; this run took %g and rejected %g",
            bs_json_text(scan, "name", ""), bs_json_number(scan, "planned", 0) - missing,
            bs_json_number(scan, "planned", 0), has_reference ? " and the reference point" : "",
            bs_json_number(scan, "taken", 0), bs_json_number(scan, "rejected", 0));
    print_warnings(scan);
    const json_t *left = json_object_get(scan, "not_retaken_mm");
    if (left)
        bs_warn("some points have not been retaken yet; to retake them, give --retake %g:%g",
                json_number_value(json_array_get(left, 0)),
                json_number_value(json_array_get(left, 1)));
    bool idle = bs_json_number(scan, "taken", 0) + bs_json_number(scan, "skipped", 0) == 0;
    if (ok && idle && missing == 0)
        bs_warn("nothing was measured: the scan of %.10s was complete; use a new name, or --retake",
                bs_json_text(scan, "created_at", ""));
    else if (ok && missing > 0)
        bs_warn("%g positions are missing; to measure them, run borescan scan with the same name",
                missing);
    else if (ok && !has_reference && !bs_json_is(scan, "reference", "none"))
        bs_warn(
            "the reference point is missing; to measure it, run borescan scan with the same name");
    else if (missing > 0 && bs_json_number(scan, "positions", 0) > 0)
        cli_say(cli, "borescan scan with the same name resumes it; after a long break, run "
                     "borescan drift first");
    else if (ok)
        cli_say(cli,
                "A scan cannot see a slow change of temperature or gain. To measure it, run: "
                "borescan drift scan:%s@%g",
                bs_json_text(scan, "name", ""), bs_json_number(scan, "from_mm", 0));
    if (ok)
        cli_note_uncalibrated(cli);
}

static bool run(struct cli *cli, struct bs_error *error)
{
    json_t *arguments =
        json_pack("{so}", "name", json_string_nocheck(item_scan_name(cli->operands[0])));
    remote_add_options(cli, plan_options, arguments);
    remote_add_options(cli, remote_scan_options, arguments);
    remote_add_options(cli, remote_take_options, arguments);
    if (cli_has(cli, "retake") && !add_retake(cli_text(cli, "retake", ""), arguments, error)) {
        json_decref(arguments);
        return false;
    }
    if (cli_has(cli, "detach")) {
        if (!remote_report(cli, "scan", arguments, error))
            return false;
        cli_say(cli, "job %.0f runs the scan", bs_json_number(cli->result, "job", 0));
        return true;
    }
    bool ok = attend_scan(cli, arguments, error);
    summarise(cli, ok);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "scan",
    .operands = "NAME",
    .summary = "Runs a scan of a bore. A new one needs --instrument, --from-mm and --to-mm;\n"
               "the name alone resumes one.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {plan_options, own_options, remote_scan_options, remote_take_options},
    .run = run,
    .needs_daemon = true,
};
