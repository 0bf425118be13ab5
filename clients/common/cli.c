#include "clients/common/cli.h"

#include "base/log.h"
#include "base/output.h"
#include "base/progress.h"
#include "clients/common/options.h"
#include "formats/table/readings.h"
#include "proto/json.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    EXIT_DONE,
    EXIT_FAILED,
    EXIT_USAGE,
    EXIT_OUT_OF_TOLERANCE,
};
enum {
    MOST_WARNINGS = 1000
};

static bool reach_daemon(struct cli *cli, struct bs_error *error)
{
    if (cli->verb->needs_daemon)
        cli->client = bs_client_new(cli_text(cli, "server", NULL), error);
    return cli->client || !cli->verb->needs_daemon;
}

/* What went to stderr as warnings. A script that reads only the JSON must not miss any. */
static json_t *logged_warnings;
/* This one has a field of its own. */
static const char uncalibrated[] = "uncalibrated: full scale (1.0) counts as 1 Pa";

static void keep_warning(void *list, const char *warning)
{
    if (json_array_size(list) < MOST_WARNINGS && strcmp(warning, uncalibrated) != 0)
        json_array_append_new(list, bs_json_string(warning));
}

/* A verb may have listed a warning itself, without the name of the operand before it. */
static void list_warnings(json_t *result)
{
    if (json_array_size(logged_warnings) && !json_object_get(result, "warnings"))
        json_object_set_new(result, "warnings", json_array());
    json_t *listed = json_object_get(result, "warnings");
    for (size_t i = 0; i < json_array_size(logged_warnings); i++) {
        json_t *warning = json_array_get(logged_warnings, i);
        bool known = false;
        for (size_t k = 0; !known && k < json_array_size(listed); k++) {
            const char *text = json_string_value(json_array_get(listed, k));
            known = text && strstr(json_string_value(warning), text);
        }
        if (!known)
            json_array_append(listed, warning);
    }
}

static void print_result(struct cli *cli)
{
    bs_log_listen(NULL, NULL);
    if (cli->json && !cli->result_printed) {
        list_warnings(cli->result);
        bs_readings_put(cli->result);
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
    bs_progress_wipe();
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

    struct cli cli = {.verb = verb,
                      .values = json_object(),
                      .spellings = json_object(),
                      .inputs = json_array(),
                      .result = json_object()};
    struct bs_error error = {0};
    int status = EXIT_DONE;
    logged_warnings = json_array();
    bs_log_listen(keep_warning, logged_warnings);
    bool ok = options_parse(&cli, argc, argv, &error);
    if (cli_has(&cli, "help")) {
        options_print_help(verb);
    } else {
        bs_readings_start(!cli.json);
        ok = ok && reach_daemon(&cli, &error) && verb->run(&cli, &error);
        status = finish(&cli, ok, &error);
    }
    bs_log_listen(NULL, NULL);
    json_decref(logged_warnings);
    bs_client_free(cli.client);
    json_decref(cli.values);
    json_decref(cli.spellings);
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

const char *cli_spelling(const struct cli *cli, const char *name)
{
    return bs_json_text(cli->spellings, name, name);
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
    bs_progress_wipe();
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
    bs_warn("%s", uncalibrated);
    json_object_set_new(cli->result, "calibrated", json_false());
}
