/* Verbs that carry a whole database out or in: a backup, or the archive of one scan. */
#include "daemon/commands/upload.h"

#include "base/memory.h"
#include "daemon/jobs/upkeep.h"
#include "daemon/store/upkeep.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

struct download {
    struct snapshot *snapshot; /* owns the descriptor, unless NULL */
    int descriptor;
    int64_t bytes;
};

void download_end(struct session *session)
{
    struct download *download = session->download;
    if (download && download->snapshot)
        snapshot_free(download->snapshot);
    else if (download)
        close(download->descriptor);
    free(download);
    session->download = NULL;
}

static bool offer(struct call *call, struct download download)
{
    call->session->download = bs_alloc(1, sizeof download);
    *call->session->download = download;
    return call_answer(call, json_pack("{sI}", "bytes", (json_int_t)download.bytes));
}

static bool back_up(struct call *call, struct bs_error *error)
{
    download_end(call->session);
    int64_t bytes = 0;
    struct snapshot *snapshot = snapshot_new(call->lab->store, &bytes, error);
    return snapshot &&
           offer(call, (struct download){snapshot, snapshot_descriptor(snapshot), bytes});
}

static bool pack(struct call *call, struct bs_error *error)
{
    const char *kind = store_named_kind(call->arguments),
               *name = bs_json_text(call->arguments, kind, NULL);
    if (!name)
        return bs_fail(error, BS_USAGE, "pack_head needs head or impedances");
    return call_answer(call, store_show_named(call->lab->store, kind, name, error)) &&
           call_start_upkeep(call, &pack_job, error);
}

static bool collect(struct call *call, struct bs_error *error)
{
    download_end(call->session);
    int64_t id = bs_json_integer(call->arguments, "job", 0);
    if (!call_answer(call, store_show_job(call->lab->store, id, error)))
        return false;
    bool packed = bs_json_is(call->result, "kind", pack_job.name) &&
                  bs_json_is(call->result, "state", "done");
    char *path = archive_path(&call->lab->config, id);
    int descriptor = packed ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (descriptor >= 0)
        unlink(path);
    free(path);
    if (descriptor < 0)
        return bs_fail(error, BS_NOT_FOUND, "job %" PRId64 " has no archive waiting", id);
    return offer(call, (struct download){NULL, descriptor, lseek(descriptor, 0, SEEK_END)});
}

static bool fetch(struct call *call, struct bs_error *error)
{
    const struct download *download = call->session->download;
    int64_t offset = bs_json_integer(call->arguments, "offset", 0);
    if (!download)
        return bs_fail(error, BS_CONFLICT, "no backup or archive is open on this connection");
    if (offset >= download->bytes)
        return bs_fail(error, BS_RANGE, "offset: %" PRId64 " is past the last of %" PRId64 " bytes",
                       offset, download->bytes);
    size_t bytes = (size_t)BS_MIN(download->bytes - offset, BS_MOST_BLOCK_BYTES);
    char *block = bs_alloc(bytes, 1);
    errno = EIO; /* what a short read means */
    bool ok = pread(download->descriptor, block, bytes, offset) == (ssize_t)bytes ||
              bs_fail(error, BS_IO, "cannot read the database: %s", strerror(errno));
    if (ok)
        call_answer_block(call, block, bytes);
    free(block);
    if (ok && offset + (int64_t)bytes == download->bytes)
        download_end(call->session);
    return ok;
}

/* An upload of one part, which has a name, since SQLite must open it. */
static bool begin_archive(struct call *call, struct bs_error *error)
{
    session_clear(call->session);
    size_t bytes = (size_t)bs_json_integer(call->arguments, "bytes", 0);
    if (!store_check_room(call->lab->store, (double)bytes, "the archive", error))
        return false;
    char *path = bs_format("%s" ARCHIVE_MARK "XXXXXX.tmp", call->lab->config.database);
    int descriptor = mkostemps(path, strlen(".tmp"), O_CLOEXEC);
    if (descriptor < 0) {
        free(path);
        return bs_fail(error, BS_IO, "cannot make a file beside the database: %s", strerror(errno));
    }
    struct upload *upload = call->session->upload = bs_alloc(1, sizeof *upload);
    *upload = (struct upload){.descriptor = descriptor,
                              .archive_path = path,
                              .parts = bs_alloc(1, sizeof *upload->parts),
                              .part_count = 1};
    upload->parts->bytes = bytes;
    return call_answer(call, json_object());
}

static bool unpack(struct call *call, struct bs_error *error)
{
    const struct upload *upload = call->session->upload;
    const char *name = bs_json_text(call->arguments, "name", NULL);
    if (!upload || !upload->archive_path || upload->part_count != 1 ||
        upload->parts->received_bytes != upload->parts->bytes)
        return bs_fail(error, BS_CONFLICT, "no whole archive has been sent on this connection");
    if ((name && !scan_check_name(name, error)) || !call_start_upkeep(call, &unpack_job, error))
        return false;
    char *path = archive_path(&call->lab->config, bs_json_integer(call->result, "job", 0));
    bool ok = rename(upload->archive_path, path) == 0 ||
              bs_fail(error, BS_IO, "cannot keep the archive: %s", strerror(errno));
    free(path);
    session_clear(call->session);
    return ok;
}

static const struct field pack_fields[] = {{FIELD_SCAN_NAME("scan"), .required = true}, {0}};
static const struct field head_fields[] = {
    {FIELD_SCAN_NAME("head")}, {FIELD_SCAN_NAME("impedances")}, {0}};
static const struct field collect_fields[] = {{FIELD_ID("job"), .required = true}, {0}};
static const struct field fetch_fields[] = {{"offset", FIELD_INTEGER, .least = 0, .most = 1e15},
                                            {0}};
static const struct field archive_fields[] = {
    {"bytes", FIELD_INTEGER, .least = 512, .most = 1e15, .required = true}, {0}};
static const struct field unpack_fields[] = {
    {FIELD_SCAN_NAME("scan")}, {FIELD_SCAN_NAME("name")}, {0}};

const struct command transfer_commands[] = {
    {"backup",
     "open the database as it is now, for fetch",
     ROLE_CONTROL,
     ON_QUERY,
     back_up,
     {NULL}},
    {"pack",
     "start a job that makes an archive of a scan",
     ROLE_CONTROL,
     IN_TRANSACTION,
     pack,
     {pack_fields}},
    {"pack_head",
     "start a job that makes an archive of a head, or of a set of impedances",
     ROLE_CONTROL,
     IN_TRANSACTION,
     pack,
     {head_fields}},
    {"collect",
     "open that job's archive, for fetch",
     ROLE_CONTROL,
     ON_QUERY,
     collect,
     {collect_fields}},
    /* Only a controller can have opened anything, and that was logged. */
    {"fetch",
     "a part of the open backup or archive, as an IEEE 488.2 block",
     ROLE_READ,
     ON_QUERY,
     fetch,
     {fetch_fields}},
    {"archive",
     "begin the upload of an archive, for chunk",
     ROLE_CONTROL,
     ON_QUERY,
     begin_archive,
     {archive_fields}},
    {"unpack",
     "start a job that stores what the archive holds",
     ROLE_CONTROL,
     IN_TRANSACTION,
     unpack,
     {unpack_fields, head_fields}},
    {0},
};
