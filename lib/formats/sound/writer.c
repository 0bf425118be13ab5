#include "formats/sound/writer.h"

#include "base/file_kind.h"
#include "base/memory.h"
#include "base/output.h"
#include "base/peak.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <sndfile.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* What a WAV's 32-bit lengths can count, less room for the header. */
#define MOST_WAV_BYTES (UINT32_MAX - 0x10000)

struct bs_sound_writer {
    char *path;
    struct bs_output *output;
    FILE *spool;   /* holds the sound for a pipe, when the header must be written last */
    int container; /* that the name asks for; 0 for WAV */
    bool must_not_clip;
    bool streaming;
    int descriptor;
    int failure; /* errno of the first refused write: libsndfile forgets those of its header */
    SNDFILE *file;
    struct bs_sound_shape shape;
    struct bs_sound_options options;
    uint64_t frames_written;
    struct bs_sound_levels levels;
};

static sf_count_t file_length(void *context)
{
    const struct bs_sound_writer *writer = context;
    struct stat status;
    return fstat(writer->descriptor, &status) == 0 ? status.st_size : -1;
}

static sf_count_t file_seek(sf_count_t offset, int whence, void *context)
{
    const struct bs_sound_writer *writer = context;
    return writer->streaming ? 0 : lseek(writer->descriptor, offset, whence);
}

static sf_count_t file_tell(void *context)
{
    return file_seek(0, SEEK_CUR, context);
}

/* The header waits in the buffer for the first samples: SoX cannot tell a pipe's format unless its
 * first read gets more than that. */
static bool stream_write(struct bs_sound_writer *writer, const void *bytes, size_t count)
{
    FILE *stream = bs_output_stream(writer->output);
    if (fwrite(bytes, 1, count, stream) != count || fflush(stream) != 0)
        writer->failure = errno;
    return !writer->failure;
}

static sf_count_t file_write(const void *bytes, sf_count_t count, void *context)
{
    struct bs_sound_writer *writer = context;
    if (writer->streaming)
        return stream_write(writer, bytes, (size_t)count) ? count : 0;
    sf_count_t done = 0;
    while (done < count && !writer->failure) {
        ssize_t put = write(writer->descriptor, (const char *)bytes + done, (size_t)(count - done));
        if (put >= 0)
            done += put;
        else if (errno != EINTR)
            writer->failure = errno;
    }
    return done;
}

static bool fail_to_write(const struct bs_sound_writer *writer, struct bs_error *error)
{
    return bs_fail(error, BS_IO, "%s: cannot write: %s", writer->path,
                   writer->failure ? strerror(writer->failure) : sf_strerror(writer->file));
}

static unsigned sample_bytes(const struct bs_sound_writer *writer)
{
    return writer->options.integer_bits ? writer->options.integer_bits / 8 : sizeof(float);
}

/* UINT32_MAX when they are too many for WAV, or unknown. */
static uint32_t data_bytes(const struct bs_sound_writer *writer)
{
    size_t frame_bytes = sample_bytes(writer) * BS_MAX(writer->shape.channels, 1);
    bool large = writer->shape.frames > MOST_WAV_BYTES / frame_bytes;
    return large ? UINT32_MAX : (uint32_t)(writer->shape.frames * frame_bytes);
}

/* libsndfile cannot write WAV without going back. The length lets a reader see an early end. */
static void send_header(struct bs_sound_writer *writer)
{
    uint32_t bytes = data_bytes(writer), channels = (uint32_t)writer->shape.channels;
    uint32_t rate_hz = (uint32_t)writer->shape.rate_hz, width = sample_bytes(writer);
    uint32_t encoding = writer->options.integer_bits ? 1 : 3;
    const struct {
        char riff[4];
        uint32_t riff_bytes;
        char wave_fmt[8];
        uint32_t fmt_bytes;
        uint16_t encoding, channels;
        uint32_t rate_hz, bytes_per_s;
        uint16_t frame_bytes, bits;
        char data[4];
        uint32_t data_bytes;
    } header = {
        .riff = "RIFF",
        .riff_bytes = bytes == UINT32_MAX ? bytes : 36 + bytes + bytes % 2,
        .wave_fmt = "WAVEfmt ",
        .fmt_bytes = 16,
        .encoding = (uint16_t)encoding,
        .channels = (uint16_t)channels,
        .rate_hz = rate_hz,
        .bytes_per_s = rate_hz * channels * width,
        .frame_bytes = (uint16_t)(channels * width),
        .bits = (uint16_t)(8 * width),
        .data = "data",
        .data_bytes = bytes,
    };
    fwrite(&header, sizeof header, 1, bs_output_stream(writer->output));
}

static bool choose_descriptor(struct bs_sound_writer *writer, struct bs_error *error)
{
    writer->descriptor = bs_output_descriptor(writer->output);
    if (!bs_output_is_in_place(writer->output)) {
        /* Only for speed: a write would have to find its own space, and reports the lack of it. */
        if (writer->options.exact && !writer->container && data_bytes(writer) != UINT32_MAX)
            fallocate(writer->descriptor, FALLOC_FL_KEEP_SIZE, 0, data_bytes(writer));
    } else if (writer->options.exact && !writer->container) {
        writer->streaming = true;
        send_header(writer);
    } else {
        writer->spool = tmpfile();
        if (!writer->spool)
            return bs_fail(error, BS_IO, "%s: cannot make a temporary file: %s", writer->path,
                           strerror(errno));
        writer->descriptor = fileno(writer->spool);
    }
    return true;
}

static bool choose_container(struct bs_sound_writer *writer, struct bs_error *error)
{
    static const struct {
        const char *endings;
        int container;
    } named[] = {{".aif .aiff .aifc", SF_FORMAT_AIFF},
                 {".au", SF_FORMAT_AU},
                 {".caf", SF_FORMAT_CAF},
                 {".flac", SF_FORMAT_FLAC},
                 {".rf64", SF_FORMAT_RF64},
                 {".w64", SF_FORMAT_W64}};
    for (size_t i = 0; i < BS_COUNT(named); i++)
        if (bs_file_ends_with(writer->path, named[i].endings))
            writer->container = named[i].container;
    if (writer->container != SF_FORMAT_FLAC)
        return writer->container || bs_file_check_start(writer->path, "RIFF", sizeof "RIFF", error);
    writer->must_not_clip = !writer->options.integer_bits;
    if (writer->must_not_clip)
        writer->options.integer_bits = 24;
    return (writer->options.integer_bits <= 24 && writer->shape.channels <= 8) ||
           bs_fail(error, BS_USAGE, "%s: FLAC holds at most 24 bits and 8 channels; write .wav",
                   writer->path);
}

static bool start_sound(struct bs_sound_writer *writer, struct bs_error *error)
{
    static SF_VIRTUAL_IO calls = {file_length, file_seek, NULL, file_write, file_tell};
    static const int encodings[] = {SF_FORMAT_FLOAT, SF_FORMAT_PCM_U8, SF_FORMAT_PCM_16,
                                    SF_FORMAT_PCM_24, SF_FORMAT_PCM_32};
    int container = data_bytes(writer) == UINT32_MAX ? SF_FORMAT_RF64 : SF_FORMAT_WAV;
    if (writer->streaming || writer->container)
        container = writer->streaming ? SF_FORMAT_RAW : writer->container;
    SF_INFO info = {.samplerate = writer->shape.rate_hz,
                    .channels = (int)writer->shape.channels,
                    .format = container | encodings[writer->options.integer_bits / 8]};
    writer->file = sf_open_virtual(&calls, SFM_WRITE, &info, writer);
    if (!writer->file)
        return fail_to_write(writer, error);
    /* The PEAK chunk holds the time of day. RF64 has none, and asking to drop it would add it. */
    if (container == SF_FORMAT_RF64)
        sf_command(writer->file, SFC_RF64_AUTO_DOWNGRADE, NULL, !writer->container);
    else if (container == SF_FORMAT_WAV || container == SF_FORMAT_AIFF ||
             container == SF_FORMAT_CAF)
        sf_command(writer->file, SFC_SET_ADD_PEAK_CHUNK, NULL, SF_FALSE);
    return true;
}

struct bs_sound_writer *bs_sound_writer_open(const char *path, const struct bs_sound_shape *shape,
                                             struct bs_error *error)
{
    return bs_sound_writer_open_with(path, shape, &(struct bs_sound_options){0}, error);
}

struct bs_sound_writer *bs_sound_writer_open_with(const char *path,
                                                  const struct bs_sound_shape *shape,
                                                  const struct bs_sound_options *options,
                                                  struct bs_error *error)
{
    struct bs_sound_writer *writer = bs_alloc(1, sizeof *writer);
    writer->path = bs_copy_text(path);
    writer->shape = *shape;
    writer->options = *options;
    writer->output = choose_container(writer, error) ? bs_output_open(path, error) : NULL;
    if (writer->output && options->durable)
        bs_output_make_durable(writer->output);
    if (writer->output && choose_descriptor(writer, error) && start_sound(writer, error))
        return writer;
    bs_sound_writer_discard(writer);
    return NULL;
}

/* libsndfile's own conversion wraps, or else rounds down, and counts nothing. */
static bool write_integers(struct bs_sound_writer *writer, const float *samples, size_t frames)
{
    int block[1 << 14];
    size_t channels = writer->shape.channels, block_frames = BS_COUNT(block) / channels;
    double full_scale = ldexp(1, (int)writer->options.integer_bits - 1);
    int step = 1 << (32 - writer->options.integer_bits);
    for (size_t done = 0, count; done < frames; done += count) {
        count = BS_MIN(block_frames, frames - done);
        for (size_t i = 0; i < count * channels; i++) {
            double level = rint(*samples++ * full_scale);
            double kept = BS_MAX(BS_MIN(level, full_scale - 1), -full_scale);
            writer->levels.clipped_samples += kept != level;
            block[i] = (int)kept * step;
        }
        if (sf_writef_int(writer->file, block, (sf_count_t)count) != (sf_count_t)count)
            return false;
    }
    return true;
}

bool bs_sound_writer_write(struct bs_sound_writer *writer, const float *samples, size_t frames,
                           struct bs_error *error)
{
    size_t channels = writer->shape.channels;
    if (frames > writer->shape.frames - writer->frames_written)
        return bs_fail(error, BS_CONFLICT, "%s: more frames than were announced", writer->path);
    float peak = bs_peak(samples, frames * channels);
    if (!isfinite(peak) &&
        !bs_sound_check_finite(samples, frames, channels, writer->frames_written, error)) {
        bs_error_prefix(error, "%s: not written", writer->path);
        return false;
    }
    if (writer->must_not_clip && peak > 1)
        return bs_fail(
            error, BS_BAD_DATA,
            "%s: not written: the sound is over full scale, and FLAC would clip it; write .wav",
            writer->path);
    if ((writer->container == SF_FORMAT_AIFF || writer->container == SF_FORMAT_AU) &&
        writer->frames_written + frames > MOST_WAV_BYTES / 2 / (sample_bytes(writer) * channels))
        return bs_fail(error, BS_RANGE, "%s: this format holds at most 2 GiB; write .wav",
                       writer->path);
    writer->levels.peak = BS_MAX(writer->levels.peak, peak);
    writer->frames_written += frames;
    bool ok =
        writer->options.integer_bits
            ? write_integers(writer, samples, frames)
            : sf_writef_float(writer->file, samples, (sf_count_t)frames) == (sf_count_t)frames;
    return ok || fail_to_write(writer, error);
}

struct bs_sound_levels bs_sound_writer_levels(const struct bs_sound_writer *writer)
{
    return writer->levels;
}

static void send_spool(struct bs_sound_writer *writer)
{
    char block[1 << 16];
    writer->descriptor = bs_output_descriptor(writer->output);
    rewind(writer->spool);
    for (size_t count; !writer->failure && (count = fread(block, 1, sizeof block, writer->spool));)
        file_write(block, (sf_count_t)count, writer);
    if (ferror(writer->spool))
        writer->failure = EIO;
}

bool bs_sound_writer_commit(struct bs_sound_writer *writer, struct bs_error *error)
{
    sf_close(writer->file);
    writer->file = NULL;
    if (writer->spool)
        send_spool(writer);
    if (writer->streaming && data_bytes(writer) != UINT32_MAX && data_bytes(writer) % 2)
        file_write("", 1, writer); /* chunks have even lengths */
    bool ok = !writer->failure || fail_to_write(writer, error);
    if (ok) {
        ok = bs_output_commit(writer->output, error);
        writer->output = NULL;
    }
    bs_sound_writer_discard(writer);
    return ok;
}

void bs_sound_writer_discard(struct bs_sound_writer *writer)
{
    if (!writer)
        return;
    if (writer->file)
        sf_close(writer->file);
    if (writer->spool)
        fclose(writer->spool);
    bs_output_discard(writer->output);
    free(writer->path);
    free(writer);
}
