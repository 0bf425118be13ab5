#include "clients/synthesise/play_score.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "clients/synthesise/render.h"
#include "formats/music/midi_file.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum {
    DRUMS = 9 /* General MIDI's channel for them */
};

static const double margin_s = 0.1; /* of silence after the last note */

static bool is_named(const struct bs_midi_file *file, size_t track, const char *word)
{
    double number;
    if (bs_parse_number(word, &number))
        return number == (double)(track + 1);
    return file->tracks[track].name && strcasecmp(file->tracks[track].name, word) == 0;
}

/* Every track and channel that has notes. */
static json_t *list_parts(const struct bs_midi_file *file)
{
    json_t *parts = json_array();
    for (size_t i = 0; i < file->track_count; i++) {
        const struct bs_midi_track *track = &file->tracks[i];
        for (int channel = 0; channel < BS_MIDI_CHANNELS; channel++)
            if (track->notes[channel])
                json_array_append_new(parts,
                                      json_pack("{si si so? sI}", "track", (int)i + 1,
                                                "midi_channel", channel + 1, "name",
                                                track->name ? bs_json_string(track->name) : NULL,
                                                "notes", (json_int_t)track->notes[channel]));
    }
    return parts;
}

static struct bs_midi_part part_of(const json_t *entry)
{
    return (struct bs_midi_part){(size_t)bs_json_integer(entry, "track", 1) - 1,
                                 (int)bs_json_integer(entry, "midi_channel", 1) - 1};
}

static void describe_parts(const json_t *parts, char *text, size_t room)
{
    size_t used = 0;
    for (size_t i = 0; i < json_array_size(parts) && used < room; i++) {
        const json_t *entry = json_array_get(parts, i);
        const char *name = bs_json_text(entry, "name", "");
        used += (size_t)snprintf(text + used, room - used, "%strack %zu%s%s%s channel %d",
                                 i ? ", " : "", part_of(entry).track + 1, *name ? " '" : "", name,
                                 *name ? "'" : "", part_of(entry).channel + 1);
    }
    if (used >= room)
        memcpy(text + room - sizeof "...", "...", sizeof "...");
}

/* The first that the options allow; drums only if there is nothing else. */
static bool choose_part(struct cli *cli, const struct bs_midi_file *file,
                        struct bs_midi_part *chosen, struct bs_error *error)
{
    json_t *parts = list_parts(file), *entry;
    json_object_set_new(cli->result, "parts", parts);
    if (!json_array_size(parts))
        return bs_fail(error, BS_BAD_DATA, "has no notes");
    const char *track = cli_text(cli, "track", NULL);
    int channel = (int)cli_number(cli, "midi-channel", 0) - 1;
    size_t i, found = 0;
    json_array_foreach (parts, i, entry) {
        struct bs_midi_part part = part_of(entry);
        if ((track && !is_named(file, part.track, track)) ||
            (channel >= 0 && part.channel != channel))
            continue;
        if (!found++ || (chosen->channel == DRUMS && part.channel != DRUMS))
            *chosen = part;
    }
    char list[500];
    describe_parts(parts, list, sizeof list);
    if (!found)
        return bs_fail(error, BS_NOT_FOUND,
                       "has no notes on that track and channel; it has notes on %s", list);
    if (found > 1)
        bs_warn("playing only track %zu channel %d; --track and --midi-channel choose from %s",
                chosen->track + 1, chosen->channel + 1, list);
    json_object_set_new(cli->result, "track", json_integer((json_int_t)chosen->track + 1));
    json_object_set_new(cli->result, "midi_channel", json_integer(chosen->channel + 1));
    return true;
}

/* Reads the part through, to find its length and what cannot be played. */
static bool rehearse(struct cli *cli, struct bs_midi_reader *reader, double *seconds,
                     struct bs_error *error)
{
    struct bs_melody melody;
    bs_melody_start(&melody, bs_midi_reader_source(reader));
    json_int_t notes = 0, slurs = 0;
    for (struct bs_melody_note note; bs_melody_next(&melody, &note); notes++) {
        slurs += note.slurred;
        *seconds = fmax(note.end_s, note.start_s + BS_SHORTEST_NOTE_S) + margin_s;
    }
    if (!bs_midi_reader_finish(reader, error))
        return false;
    if (!notes)
        return bs_fail(error, BS_BAD_DATA, "every note of the part has a length of zero");
    if (*seconds > BS_MIDI_LONGEST_S)
        return bs_fail(error, BS_BAD_DATA, "lasts %.1f hours, over the limit of %g",
                       *seconds / 3600, BS_MIDI_LONGEST_S / 3600);
    if (melody.notes_left_out || melody.notes_cut_short)
        bs_warn("the part has chords, from %.2f s: when notes start together, the highest is "
                "played (%zu left out), and a new note ends the one before (%zu cut short)",
                melody.first_chord_s, melody.notes_left_out, melody.notes_cut_short);
    if (melody.unended)
        bs_warn("the last note has no end, and is held to the end of the track");
    json_t *facts = json_pack("{sI sI sI sI}", "notes", notes, "slurs", slurs, "notes_left_out",
                              (json_int_t)melody.notes_left_out, "notes_cut_short",
                              (json_int_t)melody.notes_cut_short);
    json_object_update_new(cli->result, facts);
    return true;
}

bool play_score(struct cli *cli, const char *path, const struct ensemble *ensemble,
                const struct bs_manner *manner, struct bs_error *error)
{
    struct bs_midi_file *file = bs_midi_file_open(path, error);
    struct bs_midi_part part = {0};
    double speed = cli_number(cli, "speed", 1), seconds = 0;
    if (!file || !choose_part(cli, file, &part, error) ||
        !rehearse(cli, bs_midi_reader_new(file, part, speed), &seconds, error)) {
        bs_error_prefix(error, "%s", path);
        bs_midi_file_close(file);
        return false;
    }
    struct bs_midi_reader *readers[] = {bs_midi_reader_new(file, part, speed),
                                        bs_midi_reader_new(file, part, speed)};
    struct bs_performer *performer = bs_performer_new(manner, bs_midi_reader_source(readers[0]),
                                                      bs_midi_reader_source(readers[1]));
    bool ok = render_controls(cli, ensemble, bs_performer_source(performer), seconds, PLAY_RATE_HZ,
                              error);
    bs_performer_free(performer);
    for (size_t i = 0; i < BS_COUNT(readers); i++) {
        if (!bs_midi_reader_finish(readers[i], error)) {
            bs_error_prefix(error, "%s: changed while it was played", path);
            ok = false;
        }
    }
    bs_midi_file_close(file);
    return ok;
}
