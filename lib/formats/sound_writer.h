/* 32-bit float WAV, a block at a time, put in place only when whole. The same samples always give
 * the same bytes. */
#ifndef BS_FORMATS_SOUND_WRITER_H
#define BS_FORMATS_SOUND_WRITER_H

#include "formats/sound_reader.h"

struct bs_sound_writer;

/* The shape's frames are the most that will be written. Past 4 GiB the file is RF64. */
struct bs_sound_writer *bs_sound_writer_open(const char *path, const struct bs_sound_shape *shape,
                                             struct bs_error *error);

/* Takes interleaved frames. Fails on NaN or infinity, and when the disk is full. */
bool bs_sound_writer_write(struct bs_sound_writer *writer, const float *samples, size_t frames,
                           struct bs_error *error);

/* Each ends the writer and frees it. */
bool bs_sound_writer_commit(struct bs_sound_writer *writer, struct bs_error *error);
void bs_sound_writer_discard(struct bs_sound_writer *writer);

#endif
