#include "client/transfer.h"

#include "base/memory.h"
#include "proto/request.h"

#include <sodium.h>

enum {
    CHUNK_BYTES = 6000, /* 8000 in base64, which leaves room in a line for the rest */
};

bool bs_client_order(struct bs_client *client, const char *verb, json_t *arguments,
                     struct bs_error *error)
{
    json_t *reply = bs_client_call(client, verb, arguments, error);
    json_decref(reply);
    return reply != NULL;
}

json_t *bs_client_list(struct bs_client *client, const char *what, json_t *arguments,
                       struct bs_error *error)
{
    json_t *rows = json_array();
    json_object_set_new(arguments, "what", json_string_nocheck(what));
    for (bool more = true; more;) {
        json_t *page = bs_client_call(client, "list", json_incref(arguments), error);
        if (!page) {
            json_decref(rows);
            rows = NULL;
            break;
        }
        json_array_extend(rows, json_object_get(page, what));
        json_t *next = json_object_get(page, "next");
        more = json_is_integer(next);
        json_object_set(arguments, "after", next);
        json_decref(page);
    }
    json_decref(arguments);
    return rows;
}

bool bs_client_download(struct bs_client *client, json_t *arguments, float *samples, size_t frames,
                        struct bs_error *error)
{
    json_int_t first = json_integer_value(json_object_get(arguments, "offset"));
    size_t done = 0;
    for (size_t bytes = 1; bytes && done < frames; done += bytes / sizeof *samples) {
        size_t count = BS_MIN(frames - done, BS_MOST_BLOCK_BYTES / sizeof *samples);
        json_object_set_new(arguments, "offset", json_integer(first + (json_int_t)done));
        json_object_set_new(arguments, "count", json_integer((json_int_t)count));
        bytes = bs_client_call_block(client, "samples", json_incref(arguments), samples + done,
                                     count * sizeof *samples, error);
    }
    json_decref(arguments);
    return done == frames;
}

bool bs_client_upload_part(struct bs_client *client, json_t *arguments, const float *samples,
                           size_t frames, struct bs_error *error)
{
    json_object_set_new(arguments, "frames", json_integer((json_int_t)frames));
    return bs_client_order(client, "part", arguments, error) &&
           bs_client_upload_more(client, samples, frames, error);
}

bool bs_client_upload_more(struct bs_client *client, const float *samples, size_t frames,
                           struct bs_error *error)
{
    bool ok = true;
    size_t bytes = frames * sizeof *samples;
    for (size_t offset = 0; ok && offset < bytes; offset += CHUNK_BYTES) {
        char text[CHUNK_BYTES / 3 * 4 + 1];
        sodium_bin2base64(text, sizeof text, (const unsigned char *)samples + offset,
                          BS_MIN(bytes - offset, CHUNK_BYTES), sodium_base64_VARIANT_ORIGINAL);
        ok = bs_client_order(client, "chunk", json_pack("{ss}", "data", text), error);
    }
    return ok;
}
