#include "clients/setup/token_certificate.h"

#include "base/memory.h"
#include "base/output.h"
#include "proto/certificate.h"
#include "proto/json.h"

#include <errno.h>
#include <ifaddrs.h>
#include <limits.h>
#include <netdb.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    USUAL_DAYS = 820, /* Apple's systems refuse a certificate of over 825 days */
    FILES = 3,
};

const struct cli_option certificate_options[] = {
    {"output", CLI_TEXT, "FOLDER",
     .help = "the folder for a certificate's files (the current folder)"},
    {"days", CLI_INTEGER, "N", "how long the certificate is valid (820)", .least = 1,
     .most = 36500},
    {"replace", CLI_FLAG, .help = "renew the certificate, replacing its files"},
    {0},
};

static const char *const kinds[FILES] = {"authority", "certificate", "key"};

/* Releases `name`. */
static void add_name(json_t *names, json_t *name)
{
    for (size_t i = 0; i < json_array_size(names); i++)
        if (json_equal(json_array_get(names, i), name)) {
            json_decref(name);
            return;
        }
    json_array_append_new(names, name);
}

static void add_own_names(json_t *names)
{
    char host[HOST_NAME_MAX + 1] = "localhost";
    gethostname(host, sizeof host - 1);
    add_name(names, bs_json_string(host));
    add_name(names, json_sprintf("%.*s.local", (int)strcspn(host, "."), host));
    add_name(names, json_string("localhost"));
    struct ifaddrs *interfaces = NULL;
    getifaddrs(&interfaces);
    for (const struct ifaddrs *each = interfaces; each; each = each->ifa_next) {
        char figures[NI_MAXHOST];
        /* An address with a % holds on one link only, and a certificate cannot say which. */
        if (each->ifa_addr &&
            getnameinfo(each->ifa_addr, sizeof(struct sockaddr_in6), figures, sizeof figures, NULL,
                        0, NI_NUMERICHOST) == 0 &&
            !strchr(figures, '%'))
            add_name(names, json_string(figures));
    }
    freeifaddrs(interfaces);
}

static bool make(const struct cli *cli, struct bs_certificate *made, struct bs_error *error)
{
    json_t *names = json_array();
    json_object_set_new(cli->result, "names", names);
    for (size_t i = 1; i < cli->operand_count; i++)
        add_name(names, bs_json_string(cli->operands[i]));
    add_own_names(names);
    const char **texts = bs_alloc(json_array_size(names), sizeof *texts);
    for (size_t i = 0; i < json_array_size(names); i++)
        texts[i] = json_string_value(json_array_get(names, i));
    bool ok = bs_certificate_make(texts, json_array_size(names),
                                  (int)cli_number(cli, "days", USUAL_DAYS), made, error);
    free(texts);
    return ok;
}

/* All three are written before any takes its place, so a full disk leaves the old set whole. */
static bool write_files(const struct cli *cli, const char *folder,
                        const struct bs_certificate *made, struct bs_error *error)
{
    const char *const texts[FILES] = {made->authority, made->certificate, made->key};
    struct bs_output *outputs[FILES] = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < FILES; i++) {
        char *path = bs_format("%s/%s.pem", folder, kinds[i]);
        json_object_set_new(cli->result, kinds[i], bs_json_string(path));
        mode_t mask = texts[i] == made->key ? umask(077) : umask(022);
        ok = (cli_has(cli, "replace") || access(path, F_OK) != 0 ||
              bs_fail(error, BS_CONFLICT, "%s exists; to renew it, add --replace", path)) &&
             (outputs[i] = bs_output_open(path, error));
        umask(mask);
        if (ok && (fputs(texts[i], bs_output_stream(outputs[i])) < 0 ||
                   fflush(bs_output_stream(outputs[i])) != 0))
            ok = bs_fail(error, BS_IO, "%s: cannot write: %s", path, strerror(errno));
        free(path);
    }
    for (size_t i = 0; i < FILES && outputs[i]; i++)
        if (ok)
            ok = bs_output_commit(outputs[i], error);
        else
            bs_output_discard(outputs[i]);
    return ok;
}

static void explain(const struct cli *cli, const char *folder)
{
    const json_t *names = json_object_get(cli->result, "names");
    char *list = bs_json_dump(names);
    cli_say(cli, "The certificate is for %s.", list);
    free(list);
    cli_say(cli,
            "1. Let the daemon's user read key.pem. Put this in its listen group, and restart:");
    cli_say(cli, "     tls = { address = \"0.0.0.0:5026\"; certificate = \"%s/certificate.pem\";",
            folder);
    cli_say(cli, "             key = \"%s/key.pem\"; };", folder);
    cli_say(cli, "2. Copy %s/authority.pem, which is not secret, to each other computer. There:",
            folder);
    cli_say(cli, "     export BORESCAN_SERVER=tls://%s:5026 BORESCAN_CA=authority.pem",
            json_string_value(json_array_get(names, 0)));
    cli_say(cli, "3. For the pages, give --certificate and --key to web or listening-test. Import");
    cli_say(cli, "   authority.pem as an authority in the settings of each browser or tablet.");
}

bool certificate_write(struct cli *cli, struct bs_error *error)
{
    const char *given = cli_text(cli, "output", ".");
    struct bs_certificate made = {0};
    char *folder = NULL;
    bool ok = make(cli, &made, error) &&
              (((mkdir(given, 0777) == 0 || errno == EEXIST) && (folder = realpath(given, NULL))) ||
               bs_fail(error, BS_IO, "%s: cannot make the folder: %s", given, strerror(errno))) &&
              write_files(cli, folder, &made, error);
    if (ok)
        explain(cli, folder);
    bs_certificate_clear(&made);
    free(folder);
    return ok;
}
