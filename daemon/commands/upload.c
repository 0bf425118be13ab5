/* Verbs that bring sounds in. The samples wait in a nameless file until the commit, so that an
 * upload costs little memory and an abandoned one leaves nothing. */
#include "daemon/commands/upload.h"

#include "base/memory.h"
#include "daemon/core/settings.h"
#include "daemon/store/store.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_PARTS = 20000,
};

void upload_free(struct upload *upload)
{
    if (!upload)
        return;
    close(upload->descriptor);
    if (upload->archive_path)
        unlink(upload->archive_path);
    free(upload->archive_path);
    for (size_t i = 0; i < upload->part_count; i++) {
        json_decref(upload->parts[i].warnings);
        json_decref(upload->parts[i].usable_band);
    }
    free(upload->parts);
    free(upload);
}

static bool begin(struct call *call, struct bs_error *error)
{
    session_clear(call->session);
    char *path = bs_format("%s-upload-XXXXXX", call->lab->config.database);
    int descriptor = mkostemp(path, O_CLOEXEC);
    bool ok = (descriptor >= 0 && unlink(path) == 0) ||
              bs_fail(error, BS_IO, "cannot make a file beside the database: %s", strerror(errno));
    free(path);
    if (!ok)
        return false;
    struct upload *upload = call->session->upload = bs_alloc(1, sizeof *upload);
    upload->descriptor = descriptor;
    upload->rate_hz = bs_json_integer(call->arguments, "rate_hz", 0);
    upload->origin_samples = bs_json_integer(call->arguments, "origin_samples", 0);
    return call_answer(call, json_object());
}

/* The upload's last part, or one of no bytes before the first. */
static bool last_part(const struct call *call, struct part *last, struct bs_error *error)
{
    const struct upload *upload = call->session->upload;
    if (!upload)
        return bs_fail(error, BS_CONFLICT, "no upload has begun on this connection");
    *last = upload->part_count ? upload->parts[upload->part_count - 1] : (struct part){0};
    return true;
}

static bool check_whole(const struct part *part, struct bs_error *error)
{
    return part->received_bytes == part->bytes ||
           bs_fail(error, BS_CONFLICT, "the last part has only %zu of its %zu bytes",
                   part->received_bytes, part->bytes);
}

static bool read_take_notes(const json_t *arguments, struct part *part, struct bs_error *error)
{
    double low_hz = bs_json_number(arguments, "usable_low_hz", NAN);
    double high_hz = bs_json_number(arguments, "usable_high_hz", NAN);
    if (isnan(low_hz) != isnan(high_hz) || low_hz > high_hz)
        return bs_fail(error, BS_USAGE,
                       "usable_high_hz: give it together with usable_low_hz, and not below it");
    if (low_hz < high_hz)
        part->usable_band =
            json_pack("{sf sf}", "usable_low_hz", low_hz, "usable_high_hz", high_hz);
    else if (low_hz == high_hz)
        part->usable_band = json_pack("{sn sn}", "usable_low_hz", "usable_high_hz");
    const char *lines = bs_json_text(arguments, "warnings", "");
    for (size_t length; (length = strcspn(lines += strspn(lines, "\n"), "\n")); lines += length) {
        part->warnings = part->warnings ? part->warnings : json_array();
        json_array_append_new(part->warnings, json_stringn(lines, length));
    }
    return true;
}

static bool add_part(struct call *call, struct bs_error *error)
{
    struct upload *upload = call->session->upload;
    const json_t *arguments = call->arguments;
    struct part last;
    if (!last_part(call, &last, error) || !check_whole(&last, error))
        return false;
    bool reference = bs_json_flag(arguments, "reference");
    struct part part = {
        .start_byte = last.start_byte + last.bytes,
        .bytes = (size_t)bs_json_integer(arguments, "frames", 0) * sizeof(float),
        .has_position = reference || json_object_get(arguments, "position_mm"),
        .position_um =
            reference ? STORE_REFERENCE_UM : store_um(bs_json_number(arguments, "position_mm", 0)),
    };
    if (upload->part_count == MOST_PARTS || part.start_byte + part.bytes > BS_MOST_UPLOAD_BYTES)
        return bs_fail(error, BS_RANGE, "an upload has at most %d parts and %d bytes", MOST_PARTS,
                       BS_MOST_UPLOAD_BYTES);
    if (!read_take_notes(arguments, &part, error))
        return false;
    snprintf(part.microphone, sizeof part.microphone, "%s",
             bs_json_text(arguments, "microphone", "probe"));
    upload->parts = bs_resize(upload->parts, upload->part_count + 1, sizeof part);
    upload->parts[upload->part_count++] = part;
    return call_answer(call, json_pack("{sI}", "bytes", (json_int_t)part.bytes));
}

static bool add_chunk(struct call *call, struct bs_error *error)
{
    struct upload *upload = call->session->upload;
    struct part part;
    if (!last_part(call, &part, error))
        return false;
    const char *text = bs_json_text(call->arguments, "data", "");
    unsigned char bytes[BS_MOST_LINE_BYTES];
    size_t count = 0, offset = (size_t)bs_json_integer(call->arguments, "offset",
                                                       (int64_t)part.received_bytes);
    if (sodium_base642bin(bytes, sizeof bytes, text, strlen(text), NULL, &count, NULL,
                          sodium_base64_VARIANT_ORIGINAL) != 0)
        return bs_fail(error, BS_USAGE, "data: not base64");
    if (offset > part.received_bytes)
        return bs_fail(error, BS_RANGE, "offset: %zu leaves a gap after byte %zu", offset,
                       part.received_bytes);
    if (offset + count > part.bytes)
        return bs_fail(error, BS_RANGE, "data: runs past the part's %zu bytes", part.bytes);
    errno = ENOSPC; /* what a short write means */
    if (pwrite(upload->descriptor, bytes, count, (off_t)(part.start_byte + offset)) !=
        (ssize_t)count)
        return bs_fail(error, BS_IO, "cannot hold the upload: %s", strerror(errno));
    size_t received = BS_MAX(part.received_bytes, offset + count);
    upload->parts[upload->part_count - 1].received_bytes = received;
    return call_answer(call, json_pack("{sI}", "received", (json_int_t)received));
}

static bool commit(struct call *call, struct bs_error *error)
{
    struct part last;
    if (!last_part(call, &last, error) || !check_whole(&last, error))
        return false;
    if (call->session->upload->archive_path)
        return bs_fail(error, BS_CONFLICT,
                       "this upload is an archive; store it with the request unpack");
    if (!last.bytes)
        return bs_fail(error, BS_CONFLICT, "the upload has no part");
    bool ok = upload_store(call, error);
    if (ok)
        session_clear(call->session);
    return ok;
}

static const struct field upload_fields[] = {
    {FIELD_RATE, .required = true},
    {FIELD_ORIGIN},
    {0},
};

static const struct field part_fields[] = {
    {"frames", FIELD_INTEGER, .least = 1, .most = BS_MOST_UPLOAD_BYTES / 4.0, .required = true},
    {FIELD_MICROPHONE("microphone")},
    {FIELD_POSITION("position_mm")},
    {.name = "reference", .type = FIELD_FLAG},
    {"warnings", FIELD_TEXT, .least = 0, .most = 2000},
    {"usable_low_hz", FIELD_NUMBER, .least = 0, .most = 1e6},
    {"usable_high_hz", FIELD_NUMBER, .least = 0, .most = 1e6},
    {0},
};

static const struct field chunk_fields[] = {
    {"data", FIELD_TEXT, .least = 1, .most = BS_MOST_LINE_BYTES, .required = true},
    {"offset", FIELD_INTEGER, .least = 0, .most = 1e15},
    {0},
};

static const struct field commit_fields[] = {
    {FIELD_SCAN_NAME("name")},
    {"created_at", FIELD_TEXT, .least = 1, .most = 40},
    {"provenance", FIELD_TEXT, .least = 2, .most = BS_MOST_LINE_BYTES},
    {.name = "recording", .type = FIELD_FLAG},
    {.name = "calibrations", .type = FIELD_FLAG},
    {0},
};

const struct command upload_commands[] = {
    {"upload",
     "begin an upload on this connection",
     ROLE_CONTROL,
     ON_QUERY,
     begin,
     {upload_fields}},
    {"part", "begin the upload's next channel", ROLE_CONTROL, ON_QUERY, add_part, {part_fields}},
    {"chunk",
     "add float32 samples to it, in base64",
     ROLE_CONTROL,
     ON_QUERY,
     add_chunk,
     {chunk_fields}},
    {"commit",
     "store the upload: as IRs, as a scan or as a recording",
     ROLE_CONTROL,
     IN_TRANSACTION,
     commit,
     {commit_fields, scan_detail_fields}},
    {0},
};
