/* The statistics of a listening test. */
#include "base/log.h"
#include "base/memory.h"
#include "clients/listening/grade_show.h"
#include "formats/listening/answers.h"
#include "plot/canvas.h"
#include "proto/json.h"

#include <string.h>
#include <sys/stat.h>

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "F.csv", "write all results, for a spreadsheet", .required = false},
    {"plot", CLI_TEXT, "FILE",
     "draw the receiver operating characteristic (ROC): .png, .svg or .pdf", .required = false},
    {"points", CLI_TEXT, "WHAT", "the ROC's points: pairs, groups or listeners", .required = false},
    {"pitch-plot", CLI_TEXT, "FILE", "draw sensitivity against pitch difference",
     .required = false},
    {"by", CLI_TEXT, "COLUMN", "the column that makes the groups (group)", .required = false},
    {"answered-by", CLI_TEXT, "WORD", "count only answers with this answered_by, such as person",
     .required = false},
    {"alpha", CLI_NUMBER, "P", "the level of significance (0.05)", .least = 1e-6, .most = 0.4},
    {"title", CLI_TEXT, "TEXT", "the plots' heading", .required = false},
    {"light", CLI_FLAG, NULL, "draw dark on white, for print", .required = false},
    {0},
};

/* In the order in which they are written: first what is likeliest to be refused. */
static const struct {
    const char *option, *key;
    bool (*write)(const struct cli *cli, const char *path, struct bs_error *error);
} outputs[] = {
    {"pitch-plot", "pitch_plot", show_pitch},
    {"plot", "plot", show_roc},
    {"output", "output", show_csv},
};

static bool check_options(const struct cli *cli, struct bs_error *error)
{
    const char *points = cli_text(cli, "points", "pairs");
    if (strcmp(points, "pairs") != 0 && strcmp(points, "groups") != 0 &&
        strcmp(points, "listeners") != 0)
        return bs_fail(error, BS_USAGE, "--points: '%s' is not pairs, groups or listeners", points);
    for (size_t i = 0; i < BS_COUNT(outputs); i++) {
        const char *path = cli_text(cli, outputs[i].option, NULL);
        struct stat in, out;
        if (path && stat(cli->operands[0], &in) == 0 && stat(path, &out) == 0 &&
            S_ISREG(in.st_mode) && in.st_dev == out.st_dev && in.st_ino == out.st_ino)
            return bs_fail(error, BS_USAGE,
                           "%s: this output would replace the answers; choose another name", path);
        if (path && outputs[i].write != show_csv && !bs_canvas_check_name(path, error))
            return false;
    }
    return true;
}

static bool keep_source(const struct cli *cli, struct bs_answers *answers, struct bs_error *error)
{
    const char *source = cli_text(cli, "answered-by", NULL);
    size_t kept = 0;
    for (size_t i = 0; i < answers->count; i++)
        if (!source || strcasecmp(answers->items[i].source, source) == 0)
            answers->items[kept++] = answers->items[i];
    answers->count = kept;
    return kept || bs_fail(error, BS_BAD_DATA, "%s: no trial was answered by '%s'",
                           cli->operands[0], source);
}

static bool run(struct cli *cli, struct bs_error *error)
{
    struct bs_answers answers = {0};
    bool ok = check_options(cli, error) &&
              bs_answers_read(cli->operands[0], cli_text(cli, "by", NULL), &answers, error) &&
              keep_source(cli, &answers, error);
    if (ok) {
        struct bs_scoring scoring = {answers.items, answers.count, answers.abx,
                                     cli_number(cli, "alpha", 0.05)};
        struct bs_warnings warnings = {0};
        json_object_set_new(cli->result, "design",
                            json_string(answers.abx ? "abx" : "same-different"));
        json_object_set_new(cli->result, "alpha", json_real(scoring.alpha));
        json_object_set_new(cli->result, "training_trials",
                            json_integer((json_int_t)answers.training_count));
        bs_tally_all(&scoring, cli->result, &warnings);
        bs_warnings_log(&warnings);
        char *notice = show_scripted_notice(cli);
        if (notice && cli->json)
            bs_warn("%s", notice);
        free(notice);
    }
    bs_answers_clear(&answers);
    for (size_t i = 0; ok && i < BS_COUNT(outputs); i++) {
        const char *path = cli_text(cli, outputs[i].option, NULL);
        bool piped = path && (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0);
        if (piped && cli->json)
            return bs_fail(error, BS_USAGE, "--json and the table cannot both go to stdout");
        cli->stdout_taken |= piped;
        ok = !path || outputs[i].write(cli, piped ? "/dev/stdout" : path, error);
        if (ok && path)
            json_object_set_new(cli->result, outputs[i].key, bs_json_string(path));
    }
    if (ok && !cli->json)
        show_tables(cli);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "grade",
    .operands = "ANSWERS.csv",
    .summary = "Finds from a listening test's answers who heard which difference.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {options},
    .run = run,
};
