#include "client/transfer.h"
#include "clients/maintain/download.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static const struct cli_option options[] = {
    {.name = "name",
     .type = CLI_TEXT,
     .placeholder = "NAME",
     .help = "store it under this name (the name that it had)"},
    {.name = "scan",
     .type = CLI_TEXT,
     .placeholder = "NAME",
     .help = "which scan, if the file is a backup that holds several"},
    {"head", CLI_TEXT, "NAME", "which head, if the file is a backup", .required = false},
    {"impedances", CLI_TEXT, "NAME", "which set of impedances, if the file is a backup",
     .required = false},
    {0},
};

static bool send_file(const struct cli *cli, const char *path, int descriptor,
                      struct bs_error *error)
{
    static float words[15000]; /* whole chunks; a database is whole pages, so whole words */
    off_t bytes = lseek(descriptor, 0, SEEK_END);
    if (!download_is_database(descriptor))
        return bs_fail(error, BS_BAD_DATA, "%s: not a file that borescan pack or backup wrote",
                       path);
    if (bytes % 512)
        return bs_fail(error, BS_BAD_DATA, "%s: the file is cut short", path);
    bool ok = bs_client_order(cli->client, "archive", json_pack("{sI}", "bytes", (json_int_t)bytes),
                              error);
    for (off_t offset = 0, count = 0; ok && offset < bytes; offset += count) {
        errno = EIO;
        count = pread(descriptor, words, sizeof words, offset);
        ok = (count > 0 || bs_fail(error, BS_IO, "%s: cannot read: %s", path, strerror(errno))) &&
             bs_client_upload_more(cli->client, words, (size_t)count / sizeof *words, error);
    }
    return ok;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    const char *path = cli->operands[0];
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return bs_fail(error, errno == ENOENT ? BS_NOT_FOUND : BS_IO, "%s: cannot read: %s", path,
                       strerror(errno));
    bool sent = send_file(cli, path, descriptor, error);
    close(descriptor);
    if (!sent)
        return false;
    if (!remote_run_job(cli, "unpack", remote_add_options(cli, options, json_object()), NULL,
                        error)) {
        if (error->code == BS_BAD_DATA)
            bs_error_prefix(error, "%s", path);
        return false;
    }
    if (!bs_json_is(cli->result, "unpacked", "head") &&
        !bs_json_is(cli->result, "unpacked", "impedances"))
        cli_say(cli, "stored scan:%s with %.0f positions", bs_json_text(cli->result, "name", ""),
                bs_json_number(cli->result, "positions", 0));
    else
        cli_say(cli, "stored %s:%s",
                bs_json_is(cli->result, "unpacked", "head") ? "head" : "impedance",
                bs_json_text(cli->result, "name", ""));
    return true;
}

const struct cli_verb this_verb = {
    .name = "unpack",
    .operands = "FILE",
    .summary = "Stores what borescan pack wrote, or one thing from a backup.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {options},
    .run = run,
    .needs_daemon = true,
};
