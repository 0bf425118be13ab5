#include "clients/common/feed.h"

#include "base/memory.h"
#include "base/progress.h"

#include <string.h>

bool feed_open(struct feed *feed, const struct cli *cli, const char *operand,
               struct bs_error *error)
{
    *feed = (struct feed){.name = strcmp(operand, "-") == 0 ? "/dev/stdin" : operand};
    feed->reader = source_open_signal(cli, feed->name, &feed->shape, error);
    feed->source_channels = feed->shape.channels;
    return feed->reader != NULL;
}

bool feed_pick_channel(struct feed *feed, const struct cli *cli, struct bs_error *error)
{
    size_t number = (size_t)cli_number(cli, "channel", 0);
    if (number > feed->source_channels)
        return bs_fail(error, BS_RANGE, "%s: has no channel %zu", feed->name, number);
    if (number) {
        feed->first_channel = number - 1;
        feed->shape.channels = 1;
    }
    return true;
}

void feed_close(struct feed *feed)
{
    bs_sound_reader_close(feed->reader);
}

/* Frames with all the source's channels, interleaved. */
static bool read_source(struct feed *feed, float *samples, size_t wanted, size_t *got,
                        struct bs_error *error)
{
    if (!bs_sound_reader_read(feed->reader, samples, wanted, got, error))
        return false;
    feed->frames_read += *got;
    uint64_t total = feed->shape.frames == BS_UNKNOWN_FRAMES ? 0 : feed->shape.frames;
    bs_progress("reading", (double)feed->frames_read, (double)total);
    return feed->frames_read || bs_fail(error, BS_BAD_DATA, "%s: holds no samples", feed->name);
}

bool feed_read(struct feed *feed, float *samples, size_t wanted, size_t *got,
               struct bs_error *error)
{
    size_t channels = feed->source_channels;
    if (channels == feed->shape.channels)
        return read_source(feed, samples, wanted, got, error);
    float block[1 << 14];
    *got = 0;
    for (size_t asked = 0, count = 0; count == asked && *got < wanted; *got += count) {
        asked = BS_MIN(wanted - *got, BS_COUNT(block) / channels);
        if (!read_source(feed, block, asked, &count, error))
            return false;
        for (size_t i = 0; i < count; i++)
            samples[*got + i] = block[i * channels + feed->first_channel];
    }
    return true;
}
