#include "clients/common/source.h"

#include "clients/common/stored.h"
#include "proto/json.h"

#include <sys/stat.h>

const struct cli_option source_options[] = {
    {CLI_SERVER_OPTION},
    {.name = "allow-bad", .type = CLI_FLAG, .help = "use a stored IR although its take is bad"},
    {0},
};

bool source_is_scan(const char *operand)
{
    struct item item;
    struct bs_error reported_on_loading;
    struct stat status;
    item_parse(operand, &item, &reported_on_loading);
    return item.kind == ITEM_SCAN ||
           (item.kind == ITEM_FILE && stat(operand, &status) == 0 && S_ISDIR(status.st_mode));
}

bool source_load_signal(const struct cli *cli, const char *operand, struct bs_sound *sound,
                        size_t *origin_samples, struct bs_error *error)
{
    struct item item;
    if (origin_samples)
        *origin_samples = 0;
    if (!item_parse(operand, &item, error))
        return false;
    if (item.kind == ITEM_FILE)
        return bs_sound_read(operand, sound, error);
    if (item.kind != ITEM_IR && item.kind != ITEM_POINT)
        return bs_fail(error, BS_USAGE,
                       "%s: not a signal; give a file, ir:ID, scan:NAME@MM or scan:NAME@ref",
                       operand);

    struct bs_client *client = bs_client_new(cli_text(cli, "server", NULL), error);
    json_t *shown =
        client ? stored_load_ir(client, &item, cli_has(cli, "allow-bad"), sound, error) : NULL;
    if (origin_samples)
        *origin_samples = (size_t)bs_json_integer(shown, "origin_samples", 0);
    json_decref(shown);
    bs_client_free(client);
    return shown != NULL;
}

bool source_load_scan(const struct cli *cli, const char *operand, struct bs_scan *scan,
                      struct bs_error *error)
{
    struct item item;
    if (!item_parse(operand, &item, error))
        return false;
    if (item.kind == ITEM_FILE)
        return bs_scan_read_folder(operand, scan, error);
    if (item.kind != ITEM_SCAN)
        return bs_fail(error, BS_USAGE, "%s: not a scan; give a folder or scan:NAME", operand);

    struct bs_client *client = bs_client_new(cli_text(cli, "server", NULL), error);
    bool ok = client && stored_load_scan(client, &item, scan, error);
    bs_client_free(client);
    return ok;
}
