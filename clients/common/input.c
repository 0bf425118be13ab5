#include "clients/common/input.h"

#include "base/memory.h"

#include <string.h>

bool input_open(struct input *input, const struct cli *cli, const char *operand,
                struct bs_error *error)
{
    *input = (struct input){.name = strcmp(operand, "-") == 0 ? "/dev/stdin" : operand};
    input->reader = source_open_signal(cli, input->name, &input->shape, error);
    if (!input->reader)
        return false;
    size_t number = input->shape.channels > 1 ? (size_t)cli_number(cli, "channel", 0) : 0;
    input->source_channels = input->shape.channels;
    if (number > input->source_channels)
        return bs_fail(error, BS_RANGE, "%s: has no channel %zu", input->name, number);
    if (number) {
        input->first_channel = number - 1;
        input->shape.channels = 1;
    }
    return true;
}

void input_close(struct input *input)
{
    bs_sound_reader_close(input->reader);
}

/* Frames with all the source's channels, interleaved. */
static bool read_source(struct input *input, float *samples, size_t wanted, size_t *got,
                        struct bs_error *error)
{
    if (!bs_sound_reader_read(input->reader, samples, wanted, got, error))
        return false;
    input->frames_read += *got;
    return input->frames_read || bs_fail(error, BS_BAD_DATA, "%s: holds no samples", input->name);
}

bool input_read(struct input *input, float *samples, size_t wanted, size_t *got,
                struct bs_error *error)
{
    size_t channels = input->source_channels;
    if (channels == input->shape.channels)
        return read_source(input, samples, wanted, got, error);
    float block[1 << 14];
    *got = 0;
    for (size_t asked = 0, count = 0; count == asked && *got < wanted; *got += count) {
        asked = BS_MIN(wanted - *got, BS_COUNT(block) / channels);
        if (!read_source(input, block, asked, &count, error))
            return false;
        for (size_t i = 0; i < count; i++)
            samples[*got + i] = block[i * channels + input->first_channel];
    }
    return true;
}
