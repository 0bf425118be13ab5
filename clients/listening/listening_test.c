/* Blind listening tests in a browser. */
#include "base/memory.h"
#include "clients/common/print.h"
#include "clients/common/source.h"
#include "clients/listening/listen_routes.h"
#include "formats/listening/plan_file.h"
#include "proto/json.h"

#include <math.h>
#include <sodium.h>
#include <string.h>
#include <sys/stat.h>

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "F.csv", "the answers (answers.csv)", .required = false},
    {"design", CLI_TEXT, "NAME", "the kind of test: same-different (the default), virtual or abx",
     .required = false},
    {"check", CLI_FLAG, NULL, "only list the plan's pairs", .required = false},
    {"repeats", CLI_INTEGER, "N", "how often each pair is played (2; virtual 1; abx 16)",
     .least = 1, .most = 1000},
    {"dynamic-repeats", CLI_INTEGER, "N", "how often each pair of dynamics is played (1; abx 16)",
     .least = 1, .most = 1000},
    {"training", CLI_INTEGER, "N", "the number of practice trials, which show the answer (4)",
     .least = 0, .most = 100},
    {"replays", CLI_INTEGER, "N", "how often a trial may be heard again (2)", .least = 0,
     .most = 100},
    {"gap-ms", CLI_INTEGER, "MS", "the silence between the sounds (250)", .least = 0,
     .most = 10000},
    {"seed", CLI_INTEGER, "N", "decides each listener's order of trials (random)", .least = 0,
     .most = 1e15},
    {"match-level", CLI_FLAG, NULL, "give all sounds the same RMS level", .required = false},
    {"seconds", CLI_NUMBER, "S", "fade out longer sounds at this time", .least = 0.1, .most = 60},
    {"resample", CLI_FLAG, NULL, "bring all sounds to the highest rate among them",
     .required = false},
    {"scripted", CLI_FLAG, NULL, "for a rehearsal: mark every answer as scripted",
     .required = false},
    {0},
};

static bool take_options(const struct cli *cli, struct bs_plan *plan, struct bs_error *error)
{
    const char *design = cli_text(cli, "design", bs_design_names[BS_DESIGN_SAME_DIFFERENT]);
    while (plan->design < BS_DESIGNS && strcasecmp(design, bs_design_names[plan->design]) != 0)
        plan->design++;
    plan->repeats = (size_t)cli_number(cli, "repeats", 0);
    plan->dynamic_repeats = (size_t)cli_number(cli, "dynamic-repeats", 0);
    plan->training = (size_t)cli_number(cli, "training", 4);
    plan->replays = (size_t)cli_number(cli, "replays", 2);
    plan->gap_s = cli_number(cli, "gap-ms", 250) / 1000;
    plan->longest_s = cli_number(cli, "seconds", INFINITY);
    plan->resample = cli_has(cli, "resample");
    plan->match_level = cli_has(cli, "match-level");
    const char *path = cli_text(cli, "output", "");
    struct stat status;
    if (strcmp(path, "-") == 0 || (stat(path, &status) == 0 && !S_ISREG(status.st_mode)))
        return bs_fail(error, BS_USAGE, "%s: the answers must go to a plain file", path);
    return plan->design < BS_DESIGNS ||
           bs_fail(error, BS_USAGE, "--design: '%s' is not same-different, virtual or abx", design);
}

static bool prepare(const struct cli *cli, struct bs_plan *plan, struct bs_error *error)
{
    if (!take_options(cli, plan, error) || !bs_plan_read(plan, cli->operands[0], error))
        return false;
    bool ok = bs_plan_make_pairs(plan, error);
    if (!ok)
        bs_error_prefix(error, "%s", cli->operands[0]);
    for (struct bs_stimulus *each = plan->stimuli;
         ok && each < plan->stimuli + plan->stimulus_count; each++)
        ok = source_load_signal(cli, each->path, &each->sound, NULL, error) &&
             bs_plan_admit_sound(plan, each, error);
    struct bs_warnings warnings = {0};
    ok = ok && bs_plan_prepare(plan, &warnings, error);
    bs_warnings_log(&warnings);
    return ok;
}

static json_t *text_or_null(const char *text)
{
    return *text ? bs_json_string(text) : json_null();
}

static void list_pairs(struct cli *cli, const struct bs_plan *plan)
{
    json_t *rows = json_array();
    for (const struct bs_pair *pair = plan->pairs; pair < plan->pairs + plan->pair_count; pair++)
        json_array_append_new(
            rows, json_pack("{so so so so ss so sI so}", "panel", text_or_null(pair->panel),
                            "group", text_or_null(pair->group), "first",
                            bs_json_string(plan->stimuli[pair->first].name), "second",
                            bs_json_string(plan->stimuli[pair->second].name), "truth",
                            pair->different ? "different" : "same", "kind",
                            text_or_null(pair->kind), "repeats", (json_int_t)pair->repeats,
                            "pitch_difference_cents", bs_json_rounded(pair->pitch_cents, 2)));
    print_table(cli, rows,
                (const char *const[]){"panel", "group", "first", "second", "truth", "kind",
                                      "repeats", "pitch_difference_cents", NULL});
    json_object_set_new(cli->result, "pairs", rows);
}

static json_t *settings_of(const struct cli *cli, const struct bs_plan *plan)
{
    json_t *seconds = json_object_get(cli->values, "seconds");
    char fingerprint[2 * BS_PLAN_HASH_BYTES + 1];
    bs_plan_fingerprint(plan, fingerprint);
    return json_pack("{ss sI sI sI sb sO? sO* ss}", "design", bs_design_names[plan->design],
                     "training", (json_int_t)plan->training, "replays", (json_int_t)plan->replays,
                     "gap-ms", (json_int_t)cli_number(cli, "gap-ms", 250), "match-level",
                     cli_has(cli, "match-level"), "seconds", seconds, "seed",
                     json_object_get(cli->values, "seed"), "plan", fingerprint);
}

static bool serve(struct cli *cli, const struct bs_plan *plan, struct bs_error *error)
{
    struct room room = {.cli = cli, .sitting = {.plan = plan}, .joined = json_object()};
    const struct http_site site = {"listening", 8026, room_routes, &room};
    const char *path = cli_text(cli, "output", "answers.csv");
    json_t *settings = settings_of(cli, plan);
    struct http_server *server = http_server_new(cli, &site, error);
    bool ok = server && bs_sitting_open(&room.sitting, path, settings, error);
    if (ok) {
        json_object_set_new(cli->result, "output", bs_json_string(path));
        json_object_set_new(cli->result, "seed", json_integer(room.sitting.seed));
        for (size_t i = 0; i < room.sitting.listener_count; i++) {
            const struct bs_listener *listener = &room.sitting.listeners[i];
            cli_say(cli, "%s has answered %zu of %zu", listener->name, listener->answered,
                    listener->trial_count);
        }
        cli_say(cli, "Answers go to %s. Ctrl-C stops the test, and the same command continues it.",
                path);
        http_server_run(server);
    }
    http_server_free(server);
    bs_sitting_close(&room.sitting);
    json_decref(room.joined);
    json_decref(settings);
    return ok;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    struct bs_plan *plan = bs_alloc(1, sizeof *plan);
    bool ok = (sodium_init() >= 0 || bs_fail(error, BS_IO, "libsodium cannot start")) &&
              prepare(cli, plan, error);
    if (ok) {
        size_t trials = bs_plan_most_trials(plan);
        json_object_set_new(cli->result, "design", json_string(bs_design_names[plan->design]));
        json_object_set_new(cli->result, "trials", json_integer((json_int_t)trials));
        json_object_set_new(cli->result, "training", json_integer((json_int_t)plan->training));
        if (cli_has(cli, "check"))
            list_pairs(cli, plan);
        cli_say(cli, "%s: %zu sounds; %zu trials for each listener, after %zu of training",
                bs_design_names[plan->design], plan->stimulus_count, trials, plan->training);
        ok = cli_has(cli, "check") || serve(cli, plan, error);
    }
    bs_plan_free(plan);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "listening-test",
    .operands = "PLAN",
    .summary = "Serves a blind listening test, from a folder or a table of sounds or pairs.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {options, http_server_options, source_options},
    .run = run,
};
