#include "formats/sound_writer.h"

#include "base/memory.h"
#include "base/output.h"

#include <errno.h>
#include <sndfile.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* What a WAV's 32-bit lengths can count, less room for the header. */
#define MOST_WAV_BYTES (UINT32_MAX - 0x10000)

struct bs_sound_writer {
    char *path;
    struct bs_output *output;
    FILE *spool; /* holds the sound for a pipe, since the header is written last */
    int descriptor;
    int failure; /* errno of the first refused write: libsndfile forgets those of its header */
    SNDFILE *file;
    struct bs_sound_shape shape;
    uint64_t frames_written;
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
    return lseek(writer->descriptor, offset, whence);
}

static sf_count_t file_tell(void *context)
{
    return file_seek(0, SEEK_CUR, context);
}

static sf_count_t file_write(const void *bytes, sf_count_t count, void *context)
{
    struct bs_sound_writer *writer = context;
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

static bool start_sound(struct bs_sound_writer *writer, struct bs_error *error)
{
    static SF_VIRTUAL_IO calls = {file_length, file_seek, NULL, file_write, file_tell};
    struct stat status;
    writer->descriptor = bs_output_descriptor(writer->output);
    if (fstat(writer->descriptor, &status) != 0 || !S_ISREG(status.st_mode)) {
        writer->spool = tmpfile();
        if (!writer->spool)
            return bs_fail(error, BS_IO, "%s: cannot make a temporary file: %s", writer->path,
                           strerror(errno));
        writer->descriptor = fileno(writer->spool);
    }
    const struct bs_sound_shape *shape = &writer->shape;
    bool large = shape->frames > MOST_WAV_BYTES / sizeof(float) / BS_MAX(shape->channels, 1);
    SF_INFO info = {.samplerate = shape->rate_hz,
                    .channels = (int)shape->channels,
                    .format = (large ? SF_FORMAT_RF64 : SF_FORMAT_WAV) | SF_FORMAT_FLOAT};
    writer->file = sf_open_virtual(&calls, SFM_WRITE, &info, writer);
    if (!writer->file)
        return fail_to_write(writer, error);
    /* The PEAK chunk holds the time of day. RF64 has none, and asking to drop it would add it. */
    if (large)
        sf_command(writer->file, SFC_RF64_AUTO_DOWNGRADE, NULL, SF_TRUE);
    else
        sf_command(writer->file, SFC_SET_ADD_PEAK_CHUNK, NULL, SF_FALSE);
    return true;
}

struct bs_sound_writer *bs_sound_writer_open(const char *path, const struct bs_sound_shape *shape,
                                             struct bs_error *error)
{
    struct bs_sound_writer *writer = bs_alloc(1, sizeof *writer);
    writer->path = bs_copy_text(path);
    writer->shape = *shape;
    writer->output = bs_output_open(path, error);
    if (writer->output && start_sound(writer, error))
        return writer;
    bs_sound_writer_discard(writer);
    return NULL;
}

bool bs_sound_writer_write(struct bs_sound_writer *writer, const float *samples, size_t frames,
                           struct bs_error *error)
{
    if (frames > writer->shape.frames - writer->frames_written)
        return bs_fail(error, BS_CONFLICT, "%s: more frames than were announced", writer->path);
    if (!bs_sound_check_finite(samples, frames, writer->shape.channels, writer->frames_written,
                               error)) {
        bs_error_prefix(error, "%s: not written", writer->path);
        return false;
    }
    writer->frames_written += frames;
    return sf_writef_float(writer->file, samples, (sf_count_t)frames) == (sf_count_t)frames ||
           fail_to_write(writer, error);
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
