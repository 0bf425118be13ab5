/* The real-time side. Nothing here allocates, locks, logs or waits. */
#include "daemon/audio/engine.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

static const float stop_fade_s = 0.005F;

enum {
    /* JACK may report an xrun a cycle after the one that it spoiled. */
    GUARD_CYCLES = 2,
};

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

static void advance(struct audio *audio, struct audio_run *run, float *speaker,
                    jack_nframes_t frames)
{
    size_t done = run->frames_done, count = BS_MIN(frames, run->frames - done);
    if (run->play)
        play(audio, run->play + done, speaker, count);
    for (size_t i = 0; i < audio->config->input_count; i++)
        if (run->record[i])
            memcpy(run->record[i] + done, jack_port_get_buffer(audio->inputs[i], frames),
                   count * sizeof(float));
    run->frames_done += count;

    bool guarded = !run->play || (count == 0 && ++audio->cycles_after_run >= GUARD_CYCLES);
    bool faded = audio->fading && (!run->play || audio->gain == 0);
    if (faded || (run->frames_done == run->frames && guarded)) {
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
    audio->cycles++;
    return 0;
}
