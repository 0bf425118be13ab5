/* The real-time side. Nothing here allocates, locks or logs; it waits only in freewheel. */
#include "daemon/audio/engine.h"

#include "base/clock.h"
#include "base/memory.h"

#include <math.h>
#include <string.h>

static const float stop_fade_s = 0.005F;

void audio_note_break(struct audio *audio, enum break_kind kind)
{
    audio->last_break = kind;
    if (kind != BREAK_OTHER_WIRING)
        audio->epoch++;
    audio->breaks++;
}

static void check_frame_time(struct audio *audio, jack_nframes_t frames)
{
    jack_nframes_t now = jack_last_frame_time(audio->client);
    bool freewheeling = audio->freewheeling; /* the frame time means nothing then */
    if (audio->frame_time_known && !freewheeling && now != audio->next_frame_time)
        audio_note_break(audio, BREAK_GAP);
    audio->next_frame_time = now + frames;
    audio->frame_time_known = !freewheeling;
}

static void play(struct audio *audio, const float *samples, float *speaker, size_t count)
{
    float step = audio->fading ? 1 / (stop_fade_s * (float)audio->rate_hz) : 0;
    for (size_t i = 0; i < count; i++) {
        audio->gain = fmaxf(audio->gain - step, 0);
        /* Requests are checked against the ceiling too; this holds whatever else goes wrong. */
        speaker[i] = fminf(fmaxf(samples[i] * audio->gain, -audio->ceiling), audio->ceiling);
    }
}

static bool has_room(const struct audio *audio, const struct audio_run *run, size_t count)
{
    while (run->ring_frames && run->frames_done + count - run->frames_taken > run->ring_frames) {
        if (!audio->freewheeling || audio->fading || !audio->run)
            return false;
        bs_sleep_s(0.001); /* in freewheel there is no deadline */
    }
    return true;
}

static void record(const struct audio_run *run, float *to, const float *from, size_t count)
{
    size_t room = run->ring_frames ? run->ring_frames : run->frames,
           start = run->frames_done % room;
    size_t first = BS_MIN(count, room - start);
    memcpy(to + start, from, first * sizeof *to);
    memcpy(to, from + first, (count - first) * sizeof *to);
}

static void advance(struct audio *audio, struct audio_run *run, float *speaker,
                    jack_nframes_t frames)
{
    size_t done = run->frames_done, count = BS_MIN(frames, run->frames - done);
    if (!has_room(audio, run, count)) {
        audio->ring_full = true;
        count = 0;
    }
    if (run->play)
        play(audio, run->play + done, speaker, count);
    for (size_t i = 0; i < audio->config->input_count; i++)
        if (run->record[i])
            record(run, run->record[i], jack_port_get_buffer(audio->inputs[i], frames), count);
    run->frames_done += count;

    bool faded = audio->fading && (!run->play || audio->gain == 0);
    if (faded || audio->ring_full || run->frames_done == run->frames) {
        audio->run_ended = true;
        sem_post(&audio->run_signal);
    }
}

int audio_process(jack_nframes_t frames, void *argument)
{
    struct audio *audio = argument;
    float *speaker = jack_port_get_buffer(audio->speaker, frames);
    memset(speaker, 0, frames * sizeof *speaker);
    check_frame_time(audio, frames);

    audio->in_callback = true;
    struct audio_run *run = audio->run;
    if (run && !audio->run_ended)
        advance(audio, run, speaker, frames);
    audio->in_callback = false;
    audio->cycled_s = bs_now_s();
    audio->cycles++;
    return 0;
}
