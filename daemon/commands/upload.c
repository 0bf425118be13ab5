/* Verbs that bring IRs in. The samples wait in a nameless file until the commit, so that an
 * upload costs little memory and an abandoned one leaves nothing. */
#include "daemon/commands/command.h"

#include "base/memory.h"
#include "daemon/settings.h"
#include "daemon/store/store.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <sodium.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_PART_FRAMES = 1 << 22,
    MOST_PARTS = 20000,
    MOST_UPLOAD_BYTES = 1 << 30,
};

struct part {
    size_t start_byte, bytes, received_bytes;
    bool has_position;
    int64_t position_um;
    char microphone[33];
};

struct upload {
    int descriptor;
    int64_t rate_hz, origin_samples;
    struct part *parts;
    size_t part_count;
};

void upload_free(struct upload *upload)
{
    if (!upload)
        return;
    close(upload->descriptor);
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
    if (upload->part_count == MOST_PARTS || part.start_byte + part.bytes > MOST_UPLOAD_BYTES)
        return bs_fail(error, BS_RANGE, "an upload has at most %d parts and %d bytes", MOST_PARTS,
                       MOST_UPLOAD_BYTES);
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

static bool store_part(struct call *call, size_t index, int64_t analysis, json_t *irs,
                       struct bs_error *error)
{
    const struct upload *upload = call->session->upload;
    const struct part *part = &upload->parts[index];
    size_t frames = part->bytes / sizeof(float);
    float *samples = bs_alloc(frames, sizeof *samples);
    bool ok = pread(upload->descriptor, samples, part->bytes, (off_t)part->start_byte) ==
                  (ssize_t)part->bytes ||
              bs_fail(error, BS_IO, "cannot read the upload back");
    for (size_t i = 0; ok && i < frames; i++)
        if (!isfinite(samples[i]))
            ok = bs_fail(error, BS_BAD_DATA, "part %zu: sample %zu is not a finite number",
                         index + 1, i);
    int64_t id = ok ? store_add_ir(call->lab->store,
                                   json_pack("{sI ss}", "analysis_id", (json_int_t)analysis,
                                             "microphone", part->microphone),
                                   samples, frames, error)
                    : 0;
    free(samples);
    json_array_append_new(
        irs, json_pack("{sI ss}", "id", (json_int_t)id, "microphone", part->microphone));
    return id != 0;
}

static int64_t store_origin(struct call *call, struct bs_error *error)
{
    const struct upload *upload = call->session->upload;
    return store_add_analysis(call->lab->store,
                              json_pack("{s{ss*} sI sI ss}", "parameters", "source",
                                        bs_json_text(call->arguments, "source", NULL), "rate_hz",
                                        (json_int_t)upload->rate_hz, "origin_samples",
                                        (json_int_t)upload->origin_samples, "verdict", "imported"),
                              error);
}

static bool check_position(const struct upload *upload, size_t index, bool of_scan,
                           struct bs_error *error)
{
    const struct part *part = &upload->parts[index];
    if (part->has_position != of_scan)
        return bs_fail(error, BS_USAGE, "part %zu: %s", index + 1,
                       of_scan ? "a scan's part needs position_mm or reference"
                               : "has a position, so commit needs a name");
    for (size_t i = 0; of_scan && i < index; i++)
        if (upload->parts[i].position_um == part->position_um)
            return bs_fail(error, BS_USAGE, "part %zu: has the position of part %zu", index + 1,
                           i + 1);
    return true;
}

/* Parts that follow each other at one position are that point's microphones. */
static bool store_parts(struct call *call, int64_t scan, json_t *irs, struct bs_error *error)
{
    const struct upload *upload = call->session->upload;
    int64_t analysis = 0;
    for (size_t i = 0; i < upload->part_count; i++) {
        const struct part *part = &upload->parts[i];
        if (i == 0 || part->position_um != part[-1].position_um ||
            part->has_position != part[-1].has_position) {
            analysis = check_position(upload, i, scan != 0, error) ? store_origin(call, error) : 0;
            if (!analysis || (scan && !store_set_point(call->lab->store, scan, part->position_um,
                                                       analysis, error)))
                return false;
        }
        if (!store_part(call, i, analysis, irs, error))
            return false;
    }
    return true;
}

static int64_t store_scan(struct call *call, const char *name, struct bs_error *error)
{
    json_t *existing = store_show_scan(call->lab->store, name, error);
    json_decref(existing);
    if (existing)
        bs_error_set(error, BS_CONFLICT, "name: there is a scan '%s' already", name);
    if (error->code != BS_NOT_FOUND || !scan_check_name(name, error))
        return 0;
    return store_add_scan(call->lab->store, json_deep_copy(call->arguments), error);
}

static bool commit(struct call *call, struct bs_error *error)
{
    struct part last;
    if (!last_part(call, &last, error) || !check_whole(&last, error))
        return false;
    if (!last.bytes)
        return bs_fail(error, BS_CONFLICT, "the upload has no part");
    const char *name = bs_json_text(call->arguments, "name", NULL);
    int64_t scan = name ? store_scan(call, name, error) : 0;
    json_t *irs = json_array();
    bool ok = (scan || !name) && store_parts(call, scan, irs, error) &&
              call_answer(call, name ? store_show_scan(call->lab->store, name, error)
                                     : json_pack("{sO}", "irs", irs));
    json_decref(irs);
    if (ok)
        session_clear(call->session);
    return ok;
}

static const struct field upload_fields[] = {
    {"rate_hz", FIELD_INTEGER, .least = LEAST_RATE_HZ, .most = MOST_RATE_HZ, .required = true},
    {"origin_samples", FIELD_INTEGER, .least = 0, .most = MOST_PART_FRAMES},
    {0},
};

static const struct field part_fields[] = {
    {"frames", FIELD_INTEGER, .least = 1, .most = MOST_PART_FRAMES, .required = true},
    {"microphone", FIELD_TEXT, .least = 1, .most = 32},
    {FIELD_POSITION("position_mm")},
    {.name = "reference", .type = FIELD_FLAG},
    {0},
};

static const struct field chunk_fields[] = {
    {"data", FIELD_TEXT, .least = 1, .most = BS_MOST_LINE_BYTES, .required = true},
    {"offset", FIELD_INTEGER, .least = 0, .most = MOST_UPLOAD_BYTES},
    {0},
};

static const struct field commit_fields[] = {
    {FIELD_SCAN_NAME("name")},
    {"created_at", FIELD_TEXT, .least = 1, .most = 40},
    {"source", FIELD_TEXT, .least = 0, .most = 4000},
    {0},
};

const struct command upload_commands[] = {
    {"upload", "begin an upload on this connection", ON_QUERY, begin, {upload_fields}},
    {"part", "begin the upload's next IR", ON_QUERY, add_part, {part_fields}},
    {"chunk", "add float32 samples to it, in base64", ON_QUERY, add_chunk, {chunk_fields}},
    {"commit",
     "store the upload: as a scan if named, else as IRs",
     IN_TRANSACTION,
     commit,
     {commit_fields, scan_detail_fields}},
    {0},
};
