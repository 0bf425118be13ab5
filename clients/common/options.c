#include "clients/common/options.h"

#include "base/file_kind.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/spelling.h"
#include "proto/json.h"

#include <getopt.h>
#include <math.h>
#include <string.h>

enum {
    FIRST_OPTION_CODE = 256
}; /* past every short option */

static const struct cli_option shared_options[] = {
    {.name = "json", .type = CLI_FLAG, .help = "print one JSON object on stdout"},
    {.name = "help", .type = CLI_FLAG, .help = "print this help"},
    {0},
};

static const struct cli_option daemon_options[] = {{CLI_SERVER_OPTION}, {0}};

/* One of the names that an option is taken by. */
struct option_name {
    char name[40];
    const struct cli_option *option;
    enum {
        OWN_NAME,
        DIAMETER,
        FORMER_NAME
    } kind;
};

struct option_list {
    struct option_name *items;
    size_t count;
};

static struct option_name *add_name(struct option_list *list, struct option_name name)
{
    list->items = bs_resize(list->items, list->count + 1, sizeof *list->items);
    list->items[list->count] = name;
    return &list->items[list->count++];
}

static void add_options(struct option_list *list, const struct cli_option *table)
{
    for (; table && table->name; table++) {
        const char *radius = strstr(table->name, "radius-mm");
        struct option_name *added = add_name(list, (struct option_name){.option = table});
        snprintf(added->name, sizeof added->name, "%s", table->name);
        if (radius) {
            added = add_name(list, (struct option_name){.option = table, .kind = DIAMETER});
            snprintf(added->name, sizeof added->name, "%.*sdiameter-mm",
                     (int)(radius - table->name), table->name);
        }
        if (table->former_name) {
            added = add_name(list, (struct option_name){.option = table, .kind = FORMER_NAME});
            snprintf(added->name, sizeof added->name, "%s", table->former_name);
        }
    }
}

static struct option_list list_options(const struct cli_verb *verb)
{
    struct option_list list = {0};
    for (size_t i = 0; i < BS_COUNT(verb->options); i++)
        add_options(&list, verb->options[i]);
    if (verb->needs_daemon)
        add_options(&list, daemon_options);
    add_options(&list, shared_options);
    return list;
}

static bool is_output(const struct cli_option *option)
{
    return strcmp(option->name, "output") == 0;
}

static void print_usage(const struct cli_verb *verb, const struct option_list *options)
{
    printf("usage: borescan %s", verb->name);
    if (verb->operands)
        printf(" %s", verb->operands);
    for (size_t i = 0; i < options->count; i++) {
        const struct cli_option *option = options->items[i].option;
        if (option->required && options->items[i].kind == OWN_NAME)
            printf(" --%s %s", option->name, option->placeholder);
    }
    printf(" [options]\n%s\n\n", verb->summary);
}

void options_print_help(const struct cli_verb *verb)
{
    struct option_list options = list_options(verb);
    print_usage(verb, &options);
    for (size_t i = 0; i < options.count; i++) {
        const struct option_name *each = &options.items[i];
        const struct cli_option *option = each->option;
        const char *placeholder = each->kind == DIAMETER ? "D" : option->placeholder;
        char *usage = bs_format("%s--%s %s", is_output(option) ? "-o, " : "", each->name,
                                placeholder ? placeholder : "");
        if (each->kind != FORMER_NAME)
            printf("  %-25s %s\n", usage,
                   each->kind == DIAMETER ? "or the diameter, as calipers read it" : option->help);
        free(usage);
    }
    printf("\nDefaults are in brackets. The manual: man borescan-%s\n", verb->name);
    free(options.items);
}

static bool store_number(struct cli *cli, const struct option_name *typed, const char *text,
                         struct bs_error *error)
{
    const struct cli_option *option = typed->option;
    double value = 0, scale = typed->kind == DIAMETER ? 2 : 1;
    double least = scale * option->least, most = scale * option->most;
    bool whole = option->type == CLI_INTEGER;
    if (!bs_parse_number(text, &value) || (whole && (value != floor(value) || fabs(value) > 1e15)))
        return bs_fail(error, BS_USAGE, "--%s: '%s' is not a %snumber%s", typed->name, text,
                       whole ? "whole " : "",
                       !whole && strchr(text, ',') ? "; the decimal mark is a point" : "");
    if (least < most && (value < least || value > most))
        return bs_fail(error, BS_RANGE, "--%s: %s is outside %.10g to %.10g", typed->name, text,
                       least, most);
    json_object_set_new(cli->values, option->name,
                        whole ? json_integer((json_int_t)value) : json_real(value / scale));
    return true;
}

static bool store_option(struct cli *cli, const struct option_name *typed, const char *text,
                         struct bs_error *error)
{
    const struct cli_option *option = typed->option;
    const char *before = bs_json_text(cli->spellings, option->name, typed->name);
    if (strcmp(before, typed->name) != 0)
        return bs_fail(error, BS_USAGE, "give --%s or --%s, not both", before, typed->name);
    json_object_set_new(cli->spellings, option->name, json_string(typed->name));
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
        return store_number(cli, typed, text, error);
    }
}

static bool refuse_word(const struct option_list *options, const char *word, struct bs_error *error)
{
    char typed[64];
    snprintf(typed, sizeof typed, "%.*s", (int)strcspn(word, "="), word);
    struct bs_spelling spelling = {.typed = typed + strspn(typed, "-")};
    for (size_t i = 0; i < options->count; i++)
        if (options->items[i].kind != FORMER_NAME)
            bs_spelling_offer(&spelling, options->items[i].name);
    if (spelling.best)
        return bs_fail(error, BS_USAGE, "unknown option %s; did you mean --%s?", word,
                       spelling.best);
    return bs_fail(error, BS_USAGE, "unknown option %s; see --help", word);
}

/* Takes what getopt has just read; `words` end where it stopped. */
static bool take_option(struct cli *cli, const struct option_list *options, int code,
                        char *const *words, struct bs_error *error)
{
    if (code == ':')
        return bs_fail(error, BS_USAGE, "%s needs a value", words[-1]);
    if (code == '?' && optopt > 0 && optopt < FIRST_OPTION_CODE)
        return bs_fail(error, BS_USAGE, "unknown option -%c; see --help", optopt);
    if (code == '?')
        return refuse_word(options, words[-1], error);
    if (code < FIRST_OPTION_CODE) {
        static const struct cli_option help = {.name = "help"},
                                       output = {.name = "output", .type = CLI_TEXT};
        struct option_name typed = code == 'h' ? (struct option_name){"help", &help, OWN_NAME}
                                               : (struct option_name){"output", &output, OWN_NAME};
        return store_option(cli, &typed, optarg, error);
    }
    /* getopt accepts a name cut short, so --radius-m would be read as millimetres. */
    const struct option_name *typed = &options->items[code - FIRST_OPTION_CODE];
    const char *word = words[optarg == words[-1] ? -2 : -1];
    if (strcspn(word + 2, "=") != strlen(typed->name))
        return refuse_word(options, word, error);
    return store_option(cli, typed, optarg, error);
}

static bool read_options(struct cli *cli, const struct option_list *options, int argc, char **argv,
                         struct bs_error *error)
{
    struct option *table = bs_alloc(options->count + 1, sizeof *table);
    const char *letters = ":h";
    for (size_t i = 0; i < options->count; i++) {
        const struct cli_option *option = options->items[i].option;
        table[i] = (struct option){options->items[i].name, option->type != CLI_FLAG, NULL,
                                   FIRST_OPTION_CODE + (int)i};
        if (is_output(option))
            letters = ":ho:";
    }
    bool ok = true;
    struct bs_error later;
    for (int code; (code = getopt_long(argc, argv, letters, table, NULL)) != -1;)
        ok = take_option(cli, options, code, argv + optind, ok ? error : &later) && ok;
    free(table);
    cli->operands = argv + optind;
    cli->operand_count = (size_t)(argc - optind);
    cli->json = cli_has(cli, "json");
    return ok;
}

/* Now, so that no work is done for a file that cannot be written. */
static bool check_ending(const struct cli *cli, const struct cli_option *option,
                         struct bs_error *error)
{
    const char *path = cli_text(cli, option->name, "");
    bool table = option->placeholder && strcmp(option->placeholder, "F.csv") == 0;
    bool ok = table ? bs_file_check_table_name(path, error)
                    : !is_output(option) || bs_file_check_name(path, error);
    if (!ok && !is_output(option))
        bs_error_prefix(error, "--%s", option->name);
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
    for (size_t i = 0; i < options->count; i++) {
        const struct cli_option *option = options->items[i].option;
        if (option->required && !cli_has(cli, option->name))
            return bs_fail(error, BS_USAGE, "needs --%s %s", option->name, option->placeholder);
        if (!check_ending(cli, option, error))
            return false;
    }
    return true;
}

bool options_parse(struct cli *cli, int argc, char **argv, struct bs_error *error)
{
    struct option_list options = list_options(cli->verb);
    bool ok =
        read_options(cli, &options, argc, argv, error) && check_complete(cli, &options, error);
    free(options.items);
    return ok;
}
