/* Requests that take many lines: lists in pages, samples in blocks, uploads in chunks.
 * Each function releases its `arguments`. */
#ifndef BS_CLIENT_TRANSFER_H
#define BS_CLIENT_TRANSFER_H

#include "client/client.h"

/* Every page of `list what=WHAT`, as one array. */
json_t *bs_client_list(struct bs_client *client, const char *what, json_t *arguments,
                       struct bs_error *error);

/* `frames` samples of what `arguments` name for the `samples` verb, from their `offset` if any. */
bool bs_client_download(struct bs_client *client, json_t *arguments, float *samples, size_t frames,
                        struct bs_error *error);

/* One part of an upload that has begun; `arguments` are those of `part`, less `frames`. */
bool bs_client_upload_part(struct bs_client *client, json_t *arguments, const float *samples,
                           size_t frames, struct bs_error *error);

/* The next samples of a part that was begun with `part`. */
bool bs_client_upload_more(struct bs_client *client, const float *samples, size_t frames,
                           struct bs_error *error);

/* A request whose reply holds nothing of interest. */
bool bs_client_order(struct bs_client *client, const char *verb, json_t *arguments,
                     struct bs_error *error);

#endif
