/* Stored recordings to and from sound files, in memory that does not grow with their length. */
#ifndef BS_CLIENTS_RECORDING_H
#define BS_CLIENTS_RECORDING_H

#include "client/client.h"
#include "clients/common/item.h"

/* Writes recording:ID, or its one channel, as a WAV file. Returns it as shown, or NULL. */
json_t *recording_fetch(struct bs_client *client, const struct item *item, bool allow_bad,
                        const char *path, struct bs_error *error);

/* Uploads each channel of a sound file; `commit` is left to the caller. */
bool recording_upload(struct bs_client *client, const char *path, size_t origin_samples,
                      struct bs_error *error);

#endif
