#include "clients/common/cli.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/output.h"
#include "proto/json.h"

#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <math.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

enum {
    EXIT_DONE,
    EXIT_FAILED,
    EXIT_USAGE,
    EXIT_OUT_OF_TOLERANCE,
};

enum {
    MOST_OPTIONS = 63,
    FIRST_OPTION_CODE = 256, /* past every short option */
};

static const struct cli_option shared_options[] = {
    {.name = "json", .type = CLI_FLAG, .help = "print one JSON object on stdout"},
    {.name = "help", .type = CLI_FLAG, .help = "print this help"},
    {0},
};

static const struct cli_option daemon_options[] = {{CLI_SERVER_OPTION}, {0}};

struct option_list {
    const struct cli_option *items[MOST_OPTIONS];
    size_t count;
};

static void add_options(struct option_list *list, const struct cli_option *table)
{
    for (; table && table->name && list->count < MOST_OPTIONS; table++)
        list->items[list->count++] = table;
}

static bool is_output(const struct cli_option *option)
{
    return strcmp(option->name, "output") == 0;
}

static void print_help(const struct cli_verb *verb, const struct option_list *options)
{
    printf("usage: borescan %s%s%s [options]\n%s\n\n", verb->name, *verb->operands ? " " : "",
           verb->operands, verb->summary);
    for (size_t i = 0; i < options->count; i++) {
        const struct cli_option *option = options->items[i];
        char *spelling = bs_format("%s--%s %s", is_output(option) ? "-o, " : "", option->name,
                                   option->placeholder ? option->placeholder : "");
        printf("  %-24s %s\n", spelling, option->help);
        free(spelling);
    }
    printf("\nThe manual: man borescan-%s\n", verb->name);
}

static bool store_number(struct cli *cli, const struct cli_option *option, const char *text,
                         struct bs_error *error)
{
    double value = 0;
    bool whole = option->type == CLI_INTEGER;
    if (!bs_parse_number(text, &value) || (whole && (value != floor(value) || fabs(value) > 1e15)))
        return bs_fail(error, BS_USAGE, "--%s: '%s' is not a %snumber", option->name, text,
                       whole ? "whole " : "");
    if (option->least < option->most && (value < option->least || value > option->most))
        return bs_fail(error, BS_RANGE, "--%s: %s is outside %.10g to %.10g", option->name, text,
                       option->least, option->most);
    json_object_set_new(cli->values, option->name,
                        whole ? json_integer((json_int_t)value) : json_real(value));
    return true;
}

static bool store_option(struct cli *cli, const struct cli_option *option, const char *text,
                         struct bs_error *error)
{
    /* Text is kept unchecked, since a file's name need not be UTF-8. */
    switch (option->type) {
    case CLI_FLAG:
        json_object_set_new(cli->values, option->name, json_true());
        return true;
    case CLI_TEXT:
        json_object_set_new(cli->values, option->name, json_string_nocheck(text));
        return true;
    case CLI_LIST:
        if (!cli_has(cli, option->name))
            json_object_set_new(cli->values, option->name, json_array());
        json_array_append_new(json_object_get(cli->values, option->name),
                              json_string_nocheck(text));
        return true;
    default:
        return store_number(cli, option, text, error);
    }
}

static bool refuse_option(int code, const char *word, struct bs_error *error)
{
    if (code == ':')
        return bs_fail(error, BS_USAGE, "%s needs a value", word);
    if (optopt > 0 && optopt < FIRST_OPTION_CODE)
        return bs_fail(error, BS_USAGE, "unknown option -%c; see --help", optopt);
    return bs_fail(error, BS_USAGE, "unknown option %s; see --help", word);
}

/* Reads on after a mistake, so that a later --json or --help still counts. */
static bool parse_options(struct cli *cli, const struct option_list *options, int argc, char **argv,
                          struct bs_error *error)
{
    struct option table[MOST_OPTIONS + 1] = {0};
    const struct cli_option *output = NULL;
    for (size_t i = 0; i < options->count; i++) {
        const struct cli_option *option = options->items[i];
        table[i] = (struct option){option->name, option->type != CLI_FLAG, NULL,
                                   FIRST_OPTION_CODE + (int)i};
        if (is_output(option))
            output = option;
    }
    bool ok = true;
    struct bs_error later;
    for (int code; (code = getopt_long(argc, argv, output ? ":ho:" : ":h", table, NULL)) != -1;) {
        struct bs_error *report = ok ? error : &later;
        if (code == 'h')
            json_object_set_new(cli->values, "help", json_true());
        else if (code == 'o' && output)
            ok = store_option(cli, output, optarg, report) && ok;
        else if (code >= FIRST_OPTION_CODE)
            ok = store_option(cli, options->items[code - FIRST_OPTION_CODE], optarg, report) && ok;
        else
            ok = refuse_option(code, argv[optind - 1], report) && ok;
    }
    cli->operands = argv + optind;
    cli->operand_count = (size_t)(argc - optind);
    cli->json = cli_has(cli, "json");
    return ok;
}

static bool check_complete(const struct cli *cli, const struct option_list *options,
                           struct bs_error *error)
{
    const struct cli_verb *verb = cli->verb;
    if (cli->operand_count < verb->least_operands)
        return bs_fail(error, BS_USAGE, "needs %s; see --help", verb->operands);
    if (cli->operand_count > verb->most_operands)
        return bs_fail(error, BS_USAGE, "unexpected '%s'; see --help",
                       cli->operands[verb->most_operands]);
    for (size_t i = 0; i < options->count; i++)
        if (options->items[i]->required && !cli_has(cli, options->items[i]->name))
            return bs_fail(error, BS_USAGE, "needs --%s %s", options->items[i]->name,
                           options->items[i]->placeholder);
    return true;
}

static bool reach_daemon(struct cli *cli, struct bs_error *error)
{
    if (cli->verb->needs_daemon)
        cli->client = bs_client_new(cli_text(cli, "server", NULL), error);
    return cli->client || !cli->verb->needs_daemon;
}

static void print_result(struct cli *cli)
{
    if (cli->json && !cli->result_printed) {
        char *text = bs_json_dump(cli->result);
        puts(text);
        free(text);
    }
    cli->result_printed = true;
}

void cli_print_result_early(struct cli *cli)
{
    print_result(cli);
    fflush(stdout);
}

static int finish(struct cli *cli, bool ok, const struct bs_error *error)
{
    if (bs_json_text(cli->result, "alarm", NULL))
        bs_warn("recorded under an alarm: %s", bs_json_text(cli->result, "alarm", ""));
    if (!ok) {
        bs_log("%s", error->message);
        json_object_set_new(cli->result, "error", bs_json_from_error(error));
    }
    print_result(cli);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        bs_log("cannot write to stdout: %s", strerror(errno));
        return EXIT_FAILED;
    }
    if (ok)
        return cli->out_of_tolerance ? EXIT_OUT_OF_TOLERANCE : EXIT_DONE;
    return error->code == BS_USAGE || error->code == BS_RANGE ? EXIT_USAGE : EXIT_FAILED;
}

/* Or else a socket or an output would take the place of a stream that the caller closed. */
static void fill_closed_streams(void)
{
    int descriptor = -1;
    do
        descriptor = open("/dev/null", O_RDONLY);
    while (descriptor >= 0 && descriptor <= STDERR_FILENO);
    close(descriptor);
}

int cli_main(const struct cli_verb *verb, int argc, char **argv)
{
    static char log_name[64];
    snprintf(log_name, sizeof log_name, "borescan %s", verb->name);
    bs_log_set_name(log_name);
    fill_closed_streams();
    bs_output_discard_on_signals();

    struct option_list options = {0};
    for (size_t i = 0; i < BS_COUNT(verb->options); i++)
        add_options(&options, verb->options[i]);
    if (verb->needs_daemon)
        add_options(&options, daemon_options);
    add_options(&options, shared_options);

    struct cli cli = {
        .verb = verb, .values = json_object(), .inputs = json_array(), .result = json_object()};
    struct bs_error error = {0};
    int status = EXIT_DONE;
    bool ok = parse_options(&cli, &options, argc, argv, &error);
    if (cli_has(&cli, "help")) {
        print_help(verb, &options);
    } else {
        ok = ok && check_complete(&cli, &options, &error) && reach_daemon(&cli, &error) &&
             verb->run(&cli, &error);
        status = finish(&cli, ok, &error);
    }
    bs_client_free(cli.client);
    json_decref(cli.values);
    json_decref(cli.inputs);
    json_decref(cli.result);
    return status;
}

bool cli_has(const struct cli *cli, const char *name)
{
    return json_object_get(cli->values, name) != NULL;
}

const char *cli_text(const struct cli *cli, const char *name, const char *fallback)
{
    return bs_json_text(cli->values, name, fallback);
}

double cli_number(const struct cli *cli, const char *name, double fallback)
{
    return bs_json_number(cli->values, name, fallback);
}

void cli_say(const struct cli *cli, const char *format, ...)
{
    if (cli->json || cli->stdout_taken)
        return;
    char line[8192];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    bs_make_printable(line);
    puts(line);
}

bool cli_is_calibrated(const struct cli *cli)
{
    return bs_json_flag(cli->result, "calibrated");
}

void cli_note_uncalibrated(struct cli *cli)
{
    if (cli_is_calibrated(cli))
        return;
    bs_warn("uncalibrated: full scale (1.0) counts as 1 Pa");
    json_object_set_new(cli->result, "calibrated", json_false());
}
