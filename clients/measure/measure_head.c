#include "clients/measure/measure_head.h"

#include "base/log.h"
#include "base/memory.h"
#include "clients/common/chart.h"
#include "clients/common/input.h"
#include "clients/common/print.h"
#include "clients/common/remote.h"
#include "clients/measure/prompt.h"

#include <string.h>

const struct cli_option measure_head_options[] = {
    {"head", CLI_TEXT, "NAME", "measure impedances with this head, using the options below",
     .required = false},
    {"name", CLI_TEXT, "NAME", "store the impedances as impedance:NAME", .required = false},
    {"instrument", CLI_TEXT, "TEXT", "the name of the instrument", .required = false},
    {"chart", CLI_TEXT, "FILE", "measure each fingering of this chart or instrument",
     .required = false},
    {"fingers", CLI_TEXT, "A,B", "measure only these fingerings", .required = false},
    {"family", CLI_TEXT, "brass|reed|flute", "the kind of instrument (the chart's)",
     .required = false},
    {"celsius", CLI_NUMBER, "T", "the air's temperature (as the head senses it, or as calibrated)",
     .required = false},
    {"humidity-percent", CLI_NUMBER, "H", "the air's relative humidity (as calibrated)",
     .required = false},
    {"radius-mm", CLI_NUMBER, "R",
     "the radius of the instrument's entrance, if it is not the head's", .required = false},
    {"take", CLI_INTEGER, "ID", "use this stored take, and record nothing", .required = false},
    PROMPT_OPTION("the fingering"),
    {0},
};

/* An array of texts; of one empty text if no fingering is named. */
static json_t *list_fingerings(const struct cli *cli, const json_t *chart, struct bs_error *error)
{
    if (chart && !cli_has(cli, "fingers"))
        return json_incref(json_object_get(chart, "names"));
    json_t *names = json_array();
    char *text = bs_copy_text(cli_text(cli, "fingers", "")), *rest = text;
    bool ok = true;
    for (const char *name; ok && (name = strsep(&rest, ","));)
        ok = json_array_append_new(names, json_string(name)) == 0 &&
             (*name || !cli_has(cli, "fingers"));
    free(text);
    if (ok)
        return names;
    bs_error_set(error, BS_USAGE, "--fingers: needs names, with commas between them");
    json_decref(names);
    return NULL;
}

/* What a chart says of the instrument is stored with each impedance, unless an option overrules it.
 */
static bool start_job(struct cli *cli, const json_t *chart, const char *fingering,
                      struct bs_error *error)
{
    static const struct cli_option passed[] = {{.name = "name"},
                                               {.name = "celsius"},
                                               {.name = "humidity-percent"},
                                               {.name = "radius-mm"},
                                               {.name = "take"},
                                               {.name = "instrument"},
                                               {.name = "family"},
                                               {0}};
    const char *head = cli_text(cli, "head", "");
    json_t *arguments = json_pack("{so ss*}", "head",
                                  json_string_nocheck(strncmp(head, "head:", 5) ? head : head + 5),
                                  "fingering", *fingering ? fingering : NULL);
    if (*bs_json_text(chart, "family", ""))
        json_object_set(arguments, "family", json_object_get(chart, "family"));
    if (bs_json_integer(chart, "transposition", 0))
        json_object_set(arguments, "transposition", json_object_get(chart, "transposition"));
    return prompt_run_job(cli, "impedance", remote_add_options(cli, passed, arguments), error);
}

static void show_verdict(const json_t *shown, const char *label)
{
    const json_t *peaks = json_object_get(shown, "peaks_hz");
    bool good = bs_json_is(shown, "verdict", "good");
    char list[80] = "";
    for (size_t i = 0, used = 0; i < BS_MIN(json_array_size(peaks), 4); i++)
        used += (size_t)snprintf(list + used, sizeof list - used, "%s%.1f",
                                 i ? ", " : "; peaks in Hz at ",
                                 json_number_value(json_array_get(peaks, i)));
    char *text = good ? bs_format("%s: within %.2g %%%s", label,
                                  bs_json_number(shown, "uncertainty_percent", 0), list)
                      : bs_format("%s: %s", label, bs_json_text(shown, "cause", ""));
    prompt_show_verdict(good, text);
    free(text);
}

/* Each warning is given once, and not for every fingering. */
static void warn_once(const json_t *shown, json_t *warned)
{
    const json_t *warnings = json_object_get(shown, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        const char *text = json_string_value(json_array_get(warnings, i));
        if (text && !json_object_get(warned, text))
            bs_warn("%s", text);
        json_object_set_new(warned, text, json_true());
    }
}

/* A person is asked again until it is good or they skip it. `last` gets the last that was stored.
 */
static bool measure_one(struct cli *cli, const json_t *chart, const char *fingering, bool asks,
                        json_t *warned, json_t **last, struct bs_error *error)
{
    char *label = bs_format("fingering %s", fingering);
    char *request = bs_format("Hold %s", label);
    bool ok = true, again = true, attended = asks && !cli_has(cli, "prepare");
    for (bool skipped = false; ok && again;) {
        ok = !asks || prompt_ask(cli, request, fingering, &skipped, error);
        if (!ok || skipped)
            break;
        bool stored = start_job(cli, chart, fingering, error);
        ok = stored || (attended && error->code == BS_BAD_TAKE);
        again = attended && !(stored && bs_json_is(cli->result, "verdict", "good"));
        if (stored) {
            json_decref(*last);
            *last = json_copy(cli->result);
            warn_once(*last, warned);
            show_verdict(*last, *fingering ? label : cli_text(cli, "name", ""));
        } else if (ok) {
            prompt_show_verdict(false, error->message);
        }
    }
    free(request);
    free(label);
    return ok;
}

static bool check_options(const struct cli *cli, const json_t *names, struct bs_error *error)
{
    for (const struct cli_option *option = remote_take_options; option->name; option++)
        if (!input_refuse(cli, (const char *const[]){option->name, NULL},
                          "a head, which repeats the settings of its calibration", error))
            return false;
    if (!cli_has(cli, "name"))
        return bs_fail(error, BS_USAGE, "--name: give a name under which to store the impedances");
    return !cli_has(cli, "take") || json_array_size(names) == 1 ||
           bs_fail(error, BS_USAGE, "--take: a take holds only one fingering, so name only one");
}

bool measure_with_head(struct cli *cli, struct bs_error *error)
{
    static const char *const columns[] = {"fingering",           "id",      "take", "verdict",
                                          "uncertainty_percent", "celsius", NULL};
    json_t *chart = cli_has(cli, "chart") ? chart_load(cli_text(cli, "chart", ""), error) : NULL;
    if (cli_has(cli, "chart") && !chart)
        return false;
    json_t *names = list_fingerings(cli, chart, error), *rows = json_array(),
           *skipped = json_array(), *warned = json_object();
    bool ok = names && check_options(cli, names, error), good = true;
    bool asks = json_array_size(names) > 1 || cli_has(cli, "prepare");
    for (size_t i = 0; ok && i < json_array_size(names); i++) {
        json_t *last = NULL;
        ok = measure_one(cli, chart, json_string_value(json_array_get(names, i)), asks, warned,
                         &last, error);
        good = good && (!last || bs_json_is(last, "verdict", "good"));
        if (last)
            json_array_append_new(rows, last);
        else if (ok)
            json_array_append(skipped, json_array_get(names, i));
    }
    json_t *alarm = json_incref(json_object_get(cli->result, "alarm"));
    json_object_clear(cli->result);
    json_object_update_new(
        cli->result, json_pack("{sO? so so so?}", "name", json_object_get(cli->values, "name"),
                               "fingerings", rows, "skipped", skipped, "alarm", alarm));
    print_table(cli, rows, columns);
    if (json_array_size(rows))
        cli_say(cli, "stored as impedance:%s", cli_text(cli, "name", ""));
    cli->out_of_tolerance = !good;
    json_decref(warned);
    json_decref(chart);
    json_decref(names);
    return ok;
}
