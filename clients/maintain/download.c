#include "clients/maintain/download.h"

#include "base/memory.h"
#include "base/output.h"
#include "proto/request.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    APPLICATION_ID_AT = 68,
};

bool download_is_database(int descriptor)
{
    char header[APPLICATION_ID_AT + 4];
    return pread(descriptor, header, sizeof header, 0) == sizeof header &&
           memcmp(header, "SQLite format 3", sizeof "SQLite format 3") == 0 &&
           memcmp(header + APPLICATION_ID_AT, "Bore", 4) == 0;
}

static bool check_old_file(const char *path, struct bs_error *error)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || !status.st_size)
        return true;
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return bs_fail(error, BS_IO, "%s: cannot read: %s", path, strerror(errno));
    bool in_use = flock(descriptor, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    bool ours = download_is_database(descriptor);
    close(descriptor);
    return (ours && !in_use) || bs_fail(error, BS_CONFLICT, "%s: will not replace %s", path,
                                        in_use ? "a running daemon's database"
                                               : "a file that is not a backup or an archive");
}

bool download_check_target(const char *path, struct bs_error *error)
{
    char *log = bs_format("%s-wal", path);
    struct stat status;
    bool ok = check_old_file(path, error) &&
              (stat(log, &status) != 0 || !status.st_size ||
               bs_fail(error, BS_CONFLICT,
                       "%s: this is another database's log, and it would damage %s; move it away",
                       log, path));
    free(log);
    return ok;
}

static bool fetch_all(struct cli *cli, int64_t bytes, FILE *stream, struct bs_error *error)
{
    char *block = bs_alloc(BS_MOST_BLOCK_BYTES, 1);
    size_t count = 1;
    for (json_int_t offset = 0; count && offset < bytes; offset += (json_int_t)count) {
        count = bs_client_call_block(cli->client, "fetch", json_pack("{sI}", "offset", offset),
                                     block, BS_MOST_BLOCK_BYTES, error);
        if (fwrite(block, 1, count, stream) != count)
            break; /* flush tells why */
        /* Begins the writing now: a great backlog at the end would hold up the takes' commits. */
        sync_file_range(fileno(stream), offset, 0, SYNC_FILE_RANGE_WRITE);
    }
    free(block);
    return count > 0;
}

/* A pipe or a device cannot be flushed, and need not be. */
static bool flush(FILE *stream, const char *path, struct bs_error *error)
{
    return (!ferror(stream) && fflush(stream) == 0 &&
            (fsync(fileno(stream)) == 0 || errno == EINVAL)) ||
           bs_fail(error, BS_IO, "%s: cannot write: %s", path, strerror(errno));
}

static void flush_folder(const char *path)
{
    char *copy = bs_copy_text(path);
    int descriptor = open(dirname(copy), O_RDONLY | O_CLOEXEC);
    if (descriptor >= 0) {
        fsync(descriptor);
        close(descriptor);
    }
    free(copy);
}

static bool is_standard_output(const char *path)
{
    struct stat named, standard;
    return stat(path, &named) == 0 && fstat(STDOUT_FILENO, &standard) == 0 &&
           !S_ISCHR(named.st_mode) && named.st_dev == standard.st_dev &&
           named.st_ino == standard.st_ino;
}

bool download_to(struct cli *cli, const char *verb, json_t *arguments, const char *path,
                 struct bs_error *error)
{
    bool piped = is_standard_output(path);
    if (!remote_report(cli, verb, arguments, error))
        return false;
    if (piped && cli->json)
        return bs_fail(error, BS_USAGE, "--json: the JSON would be mixed into the copy on stdout");
    struct bs_output *output = bs_output_open(path, error);
    if (!output ||
        !fetch_all(cli, bs_json_integer(cli->result, "bytes", 0), bs_output_stream(output),
                   error) ||
        !flush(bs_output_stream(output), path, error)) {
        bs_output_discard(output);
        return false;
    }
    if (!bs_output_commit(output, error))
        return false;
    flush_folder(path);
    json_object_set_new(cli->result, "output", bs_json_string(path));
    if (!piped)
        cli_say(cli, "wrote %s: %.1f MB", path, bs_json_number(cli->result, "bytes", 0) / 1e6);
    return true;
}
