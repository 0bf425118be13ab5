#include "clients/synthesise/voice_gather.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/progress.h"
#include "clients/common/source.h"
#include "clients/synthesise/recording_input.h"
#include "proto/json.h"
#include "synth/voice_builder.h"

#include <errno.h>
#include <fts.h>
#include <string.h>
#include <sys/stat.h>

enum {
    MOST_FILES = 10000
};

struct file {
    char *path;
    bool stored; /* in the daemon */
    bool added;
};

struct gathering {
    struct cli *cli;
    struct file *files;
    size_t count;
    json_t *skipped;
};

/* For the progress within one file, which may hold all the notes. */
static size_t files_done, file_count;

static void show_progress(double share)
{
    bs_progress("analysing the notes", (double)files_done + share, (double)file_count);
}

static void skip(struct gathering *gathering, const char *path, const char *reason)
{
    size_t length = strlen(path);
    if (strncmp(reason, path, length) == 0 && strncmp(reason + length, ": ", 2) == 0)
        reason += length + 2;
    bs_warn("skipped %s: %s", path, reason);
    json_array_append_new(gathering->skipped, json_pack("{so so}", "file", bs_json_string(path),
                                                        "reason", bs_json_string(reason)));
}

static bool list_file(struct gathering *gathering, const char *path, bool stored,
                      struct bs_error *error)
{
    if (gathering->count == MOST_FILES)
        return bs_fail(error, BS_RANGE, "%s: the limit is %d files", path, MOST_FILES);
    gathering->files[gathering->count++] = (struct file){bs_copy_text(path), stored, false};
    return true;
}

static int by_name(const FTSENT **one, const FTSENT **other)
{
    return strcmp((*one)->fts_name, (*other)->fts_name);
}

static bool list_folder(struct gathering *gathering, char *path, struct bs_error *error)
{
    FTS *walk = fts_open((char *[]){path, NULL}, FTS_LOGICAL | FTS_NOCHDIR, by_name);
    if (!walk)
        return bs_fail(error, BS_IO, "%s: %s", path, strerror(errno));
    bool ok = true;
    for (FTSENT *entry; ok && (entry = fts_read(walk));) {
        if (entry->fts_level > 0 && entry->fts_name[0] == '.')
            fts_set(walk, entry, FTS_SKIP);
        else if (entry->fts_info == FTS_F)
            ok = list_file(gathering, entry->fts_path, false, error);
        else if (entry->fts_info != FTS_D && entry->fts_info != FTS_DP && entry->fts_info != FTS_DC)
            skip(gathering, entry->fts_path,
                 entry->fts_errno ? strerror(entry->fts_errno) : "is not an ordinary file");
    }
    fts_close(walk);
    return ok;
}

static bool list_operands(struct gathering *gathering, struct bs_error *error)
{
    for (size_t i = 0; i < gathering->cli->operand_count; i++) {
        char *operand = gathering->cli->operands[i];
        struct stat status;
        bool exists = stat(operand, &status) == 0;
        if (!exists && !strchr(operand, ':'))
            return bs_fail(error, BS_NOT_FOUND, "%s: %s", operand, strerror(errno));
        if (!(exists && S_ISDIR(status.st_mode) ? list_folder(gathering, operand, error)
                                                : list_file(gathering, operand, !exists, error)))
            return false;
    }
    return true;
}

/* Fails only for a stored sound that cannot be had. */
static bool add_file(struct gathering *gathering, struct bs_builder *builder, size_t index,
                     struct bs_error *error)
{
    struct file *file = &gathering->files[index];
    struct bs_sound sound = {0};
    struct bs_mono mono;
    struct bs_error reason;
    if (file->stored && !source_load_signal(gathering->cli, file->path, &sound, NULL, error))
        return false;
    file->added = (file->stored || bs_sound_read(file->path, &sound, &reason)) &&
                  recording_input_mix(gathering->cli, file->path, &sound, &mono, &reason) &&
                  bs_builder_add(builder, &mono, index, &reason);
    if (!file->added)
        skip(gathering, file->path, reason.message);
    bs_sound_clear(&sound);
    return true;
}

static void list_notes(struct gathering *gathering, const struct bs_builder *builder)
{
    json_t *notes = json_array();
    bool *used = bs_alloc(gathering->count + 1, sizeof *used);
    const struct bs_built_note *note;
    size_t restless = 0;
    for (size_t i = 0; (note = bs_builder_note(builder, i)); i++) {
        if (!note->used)
            continue;
        used[note->source] = true;
        json_array_append_new(
            notes,
            json_pack("{so sI so so so so so sb sb}", "file",
                      bs_json_string(gathering->files[note->source].path), "pitch",
                      (json_int_t)note->pitch, "frequency_hz",
                      bs_json_rounded(note->frequency_hz, 3), "start_s",
                      bs_json_rounded(note->start_s, 2), "end_s", bs_json_rounded(note->end_s, 2),
                      "softest_db", bs_json_rounded(bs_amplitude_db(note->softest_rms), 1),
                      "loudest_db", bs_json_rounded(bs_amplitude_db(note->loudest_rms), 1),
                      "attack", note->gave_attack, "has_rest", note->has_rest));
        restless += !note->has_rest;
    }
    for (size_t i = 0; i < gathering->count; i++)
        if (gathering->files[i].added && !used[i])
            skip(gathering, gathering->files[i].path, "is too faint compared with the other notes");
    if (restless)
        cli_say(gathering->cli,
                "Notes whose file has no rest, or only digital silence: %zu of %zu. Any noise of "
                "the room counts as breath there. Record half a second of the room too.",
                restless, json_array_size(notes));
    json_object_set_new(gathering->cli->result, "notes", notes);
    free(used);
}

bool gather_voice(struct cli *cli, struct bs_contour_settings settings, double attack_s,
                  struct bs_voice *voice, struct bs_error *error)
{
    settings.progress = show_progress;
    struct bs_builder *builder = bs_builder_new(&settings, attack_s);
    struct gathering gathering = {cli, bs_alloc(MOST_FILES, sizeof(struct file)), 0, json_array()};
    json_object_set_new(cli->result, "skipped", gathering.skipped);
    bool ok = list_operands(&gathering, error);
    for (size_t i = 0; ok && i < gathering.count; i++) {
        files_done = i;
        file_count = gathering.count;
        ok = add_file(&gathering, builder, i, error);
    }
    bs_progress_wipe();
    if (ok) {
        *voice = bs_builder_finish(builder);
        list_notes(&gathering, builder);
        ok = voice->pitch_count ||
             bs_fail(error, BS_BAD_DATA, "%s%s: %s", cli->operands[0],
                     cli->operand_count > 1 ? " and the rest" : "",
                     gathering.count ? "there is no note to make a voice from" : "has no files");
    }
    for (size_t i = 0; i < gathering.count; i++)
        free(gathering.files[i].path);
    free(gathering.files);
    bs_builder_free(builder);
    return ok;
}
