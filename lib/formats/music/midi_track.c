#include "formats/music/midi_track.h"

#include "base/memory.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

static const char cut_short[] = "the track ends in the middle of a message";

static bool read_byte(struct midi_track *track, uint8_t *byte, struct bs_error *error)
{
    if (track->offset >= track->end)
        return bs_fail(error, BS_BAD_DATA, cut_short);
    if (track->offset >= track->buffer_offset + track->buffered) {
        ssize_t got =
            pread(track->descriptor, track->buffer, sizeof track->buffer, (off_t)track->offset);
        if (got <= 0)
            return bs_fail(error, BS_IO, "cannot read: %s",
                           got ? strerror(errno) : "the file has shrunk");
        track->buffer_offset = track->offset;
        track->buffered = (size_t)got;
    }
    *byte = track->buffer[track->offset++ - track->buffer_offset];
    return true;
}

/* Seven bits a byte; the eighth says that more follow. */
static bool read_quantity(struct midi_track *track, uint32_t *value, struct bs_error *error)
{
    *value = 0;
    for (int i = 0; i < 4; i++) {
        uint8_t byte;
        if (!read_byte(track, &byte, error))
            return false;
        *value = *value << 7 | (byte & 0x7FU);
        if (byte < 0x80)
            return true;
    }
    return bs_fail(error, BS_BAD_DATA, "a time or length has more than four bytes");
}

static bool read_block(struct midi_track *track, struct bs_error *error)
{
    uint32_t length;
    if (!read_quantity(track, &length, error))
        return false;
    uint64_t end = track->offset + length;
    if (end > track->end)
        return bs_fail(error, BS_BAD_DATA, cut_short);
    while (track->length < BS_MIN(length, sizeof track->data))
        if (!read_byte(track, &track->data[track->length++], error))
            return false;
    track->offset = end;
    return true;
}

static bool read_meta(struct midi_track *track, struct bs_error *error)
{
    if (!read_byte(track, &track->meta_type, error) || !read_block(track, error))
        return false;
    if (track->meta_type == MIDI_END_OF_TRACK)
        track->offset = track->end;
    const uint8_t *data = track->data;
    return track->meta_type != MIDI_TEMPO ||
           (track->length >= 3 && (data[0] | data[1] | data[2])) ||
           bs_fail(error, BS_BAD_DATA, "a tempo must be three bytes, and not zero");
}

/* Roland's GS and Yamaha's XG: a master tuning, a shift of key or a scale that is not the usual. */
static bool maker_retunes(const uint8_t *data, size_t length)
{
    static const struct {
        uint8_t maker, address[3], part_mask, size, usual[12];
    } settings[] = {
        {0x41, {0x40, 0x00, 0x00}, 0, 4, {0, 4, 0, 0}},
        {0x41, {0x40, 0x00, 0x05}, 0, 1, {64}},
        {0x41, {0x40, 0x10, 0x16}, 0x0F, 1, {64}},
        {0x41, {0x40, 0x10, 0x40}, 0x0F, 12, {64, 64, 64, 64, 64, 64, 64, 64, 64, 64, 64, 64}},
        {0x43, {0x00, 0x00, 0x00}, 0, 4, {0, 4, 0, 0}},
        {0x43, {0x00, 0x00, 0x06}, 0, 1, {64}},
        {0x43, {0x08, 0x00, 0x08}, 0x0F, 1, {64}},
    };
    bool gs = data[0] == 0x41;
    size_t start = gs ? 4 : 3,
           framing = start + (gs ? 5 : 4); /* the address, a checksum, the end */
    if (data[2] != (gs ? 0x42 : 0x4C) || length <= framing)
        return false;
    for (size_t i = 0; i < BS_COUNT(settings); i++) {
        const uint8_t *at = data + start, *address = settings[i].address;
        size_t offset = (size_t)(at[2] - address[2]);
        if (data[0] == settings[i].maker && at[0] == address[0] &&
            (at[1] & ~settings[i].part_mask) == address[1] && offset < settings[i].size)
            return memcmp(at + 3, settings[i].usual + offset,
                          BS_MIN(settings[i].size - offset, length - framing)) != 0;
    }
    return false;
}

/* Of the universal messages, master tuning becomes an event, and a scale of other pitches is
 * refused. */
static bool read_exclusive(struct midi_track *track, struct bs_error *error)
{
    uint8_t *data = track->data;
    if (!read_block(track, error))
        return false;
    if (track->status == 0xF0 && track->length >= 6 && maker_retunes(data, track->length))
        return bs_fail(error, BS_BAD_DATA,
                       "a GS or XG message changes the tuning or the key, which is not supported; "
                       "transpose the notes themselves, or export the tuning as pitch bends");
    if (track->status != 0xF0 || track->length < 6 || (data[0] != 0x7E && data[0] != 0x7F))
        return true;
    if (data[0] == 0x7F && data[2] == 4 && (data[3] == 3 || data[3] == 4)) {
        track->status = data[3] == 3 ? BS_MIDI_MASTER_FINE : BS_MIDI_MASTER_COARSE;
        data[0] = data[4] & 0x7F;
        data[1] = data[5] & 0x7F;
        return true;
    }
    return data[2] != 8 || data[3] == 0 || data[3] == 3 ||
           bs_fail(error, BS_BAD_DATA,
                   "a message of the MIDI Tuning Standard retunes single keys, which is not "
                   "supported; export the tuning as pitch bends");
}

/* Its status may be left out if it is that of the last one. Many files do that even after a meta
 * event, which the standard does not allow. */
static bool read_channel_message(struct midi_track *track, struct bs_error *error)
{
    if (track->status < 0x80) {
        if (!track->running_status)
            return bs_fail(error, BS_BAD_DATA, "a message has no status byte");
        track->data[track->length++] = track->status;
        track->status = track->running_status;
    }
    track->running_status = track->status;
    size_t wanted = track->status >= 0xC0 && track->status < 0xE0 ? 1 : 2;
    for (; track->length < wanted; track->length++) {
        if (!read_byte(track, &track->data[track->length], error))
            return false;
        if (track->data[track->length] >= 0x80)
            return bs_fail(error, BS_BAD_DATA, "a message has the value %d, which is over 127",
                           track->data[track->length]);
    }
    return true;
}

static bool read_message(struct midi_track *track, struct bs_error *error)
{
    uint32_t ticks;
    if (!read_quantity(track, &ticks, error) || !read_byte(track, &track->status, error))
        return false;
    track->tick += ticks;
    track->length = track->data[0] = track->data[1] = 0;
    if (track->status == MIDI_META)
        return read_meta(track, error);
    if (track->status == 0xF0 || track->status == 0xF7)
        return read_exclusive(track, error);
    if (track->status > 0xF0)
        return bs_fail(error, BS_BAD_DATA, "the status 0x%02X cannot be in a file", track->status);
    return read_channel_message(track, error);
}

bool midi_track_advance(struct midi_track *track, struct bs_error *error)
{
    uint64_t start = track->offset;
    track->ended = start >= track->end;
    if (track->ended || read_message(track, error))
        return true;
    bs_error_prefix(error, "byte %" PRIu64, start);
    return false;
}

uint32_t midi_number(const uint8_t *bytes, size_t count)
{
    uint32_t value = 0;
    for (size_t i = 0; i < count; i++)
        value = value << 8 | bytes[i];
    return value;
}

double midi_tick_s(unsigned division, uint32_t beat_us)
{
    if (division < 0x8000)
        return division ? beat_us * 1e-6 / division : 0;
    unsigned frames = 256 - (division >> 8), ticks = division & 0xFF;
    bool known = frames == 24 || frames == 25 || frames == 29 || frames == 30;
    return known && ticks ? (frames == 29 ? 1.001 / 30 : 1.0 / frames) / ticks : 0;
}

struct bs_midi_event midi_track_event(const struct midi_track *track, double time_s)
{
    return (struct bs_midi_event){time_s, track->status, {track->data[0], track->data[1]}};
}
