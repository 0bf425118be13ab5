/* The signal that is streamed: a file, "-" for standard input, or something stored. */
#ifndef BS_CLIENTS_INPUT_H
#define BS_CLIENTS_INPUT_H

#include "clients/common/source.h"
#include "formats/sound_reader.h"

struct input {
    const char *name;
    struct bs_sound_shape shape; /* as it is read */
    size_t source_channels, first_channel;
    uint64_t frames_read;
    struct bs_sound_reader *reader;
};

/* Heeds --channel, which one channel satisfies: it may be meant for the responses. Close it even if
 * this fails. */
bool input_open(struct input *input, const struct cli *cli, const char *operand,
                struct bs_error *error);
void input_close(struct input *input);

/* Interleaved frames; `got` is less than `wanted` only at the end. Fails if there are none at all.
 */
bool input_read(struct input *input, float *samples, size_t wanted, size_t *got,
                struct bs_error *error);

#endif
