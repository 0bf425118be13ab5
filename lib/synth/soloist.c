#include "synth/soloist.h"

#include "base/memory.h"
#include "synth/oscillator.h"

#include <math.h>

/* Tables come faster than from a score, since a leap must wait for ones that will not alias. */
static const double table_s = 0.005, span_s = 0.001;
static const double stop_s = 0.003; /* to end what still sounds, before an attack */
/* Time constants. */
static const double breath_s = 0.006, release_s = 0.015, glide_s = 0.006;
static const double bend_room = 1.07; /* over a table's highest pitch */
static const double slur_dip = 0.45, silent_share = 1e-5;

struct bs_soloist {
    struct bs_oscillator *oscillator;
    struct bs_manner manner;
    struct bs_expression expression;
    double rate_hz, loudest_rms[BS_MIDI_KEYS];

    uint8_t held[BS_MIDI_KEYS]; /* oldest first */
    size_t held_count;
    int key, velocity;
    bool tonguing; /* an attack is due */
    size_t stop_frames;

    struct bs_control now;
    double table_hz[2];  /* the highest pitch of the two that sound */
    size_t table_frames; /* until the next */
    bool in_attack;
};

static size_t frames_of(const struct bs_soloist *soloist, double seconds)
{
    return (size_t)ceil(seconds * soloist->rate_hz);
}

struct bs_soloist *bs_soloist_new(const struct bs_timbre *timbre, const struct bs_manner *manner,
                                  int rate_hz)
{
    struct bs_soloist *soloist = bs_alloc(1, sizeof *soloist);
    soloist->oscillator = bs_oscillator_new(timbre, rate_hz);
    bs_oscillator_prepare(soloist->oscillator);
    soloist->manner = *manner;
    soloist->expression = bs_expression_make(manner->breath_controller);
    soloist->rate_hz = rate_hz;
    soloist->now.frequency_hz = soloist->table_hz[0] = soloist->table_hz[1] = 440;
    for (int key = 0; key < BS_MIDI_KEYS; key++)
        soloist->loudest_rms[key] = bs_manner_loudest_rms(manner, key);
    return soloist;
}

void bs_soloist_free(struct bs_soloist *soloist)
{
    if (soloist)
        bs_oscillator_free(soloist->oscillator);
    free(soloist);
}

static void release_key(struct bs_soloist *soloist, uint8_t key)
{
    size_t kept = 0;
    for (size_t i = 0; i < soloist->held_count; i++)
        if (soloist->held[i] != key)
            soloist->held[kept++] = soloist->held[i];
    soloist->held_count = kept;
}

void bs_soloist_heed(struct bs_soloist *soloist, const struct bs_midi_event *event)
{
    bs_expression_heed(&soloist->expression, event);
    if (bs_midi_starts_note(event) || bs_midi_ends_note(event))
        release_key(soloist, event->data[0]);
    if (bs_midi_ends_all_notes(event))
        soloist->held_count = 0;
    if (bs_midi_starts_note(event)) {
        if (!soloist->held_count) {
            soloist->tonguing = true;
            soloist->stop_frames = soloist->now.rms > 0 ? frames_of(soloist, stop_s) : 0;
        }
        soloist->held[soloist->held_count++] = event->data[0];
        soloist->velocity = event->data[1];
    }
    if (soloist->held_count && soloist->key != soloist->held[soloist->held_count - 1]) {
        soloist->key = soloist->held[soloist->held_count - 1];
        if (soloist->in_attack)
            soloist->table_frames = 0;
    }
}

static struct bs_control find_goal(const struct bs_soloist *soloist)
{
    double key = soloist->key + bs_expression_semitones(&soloist->expression, soloist->now.time_s);
    double gain = bs_expression_gain(&soloist->expression, soloist->velocity);
    return (struct bs_control){soloist->now.time_s, bs_manner_hz(&soloist->manner, key),
                               soloist->held_count ? gain * soloist->loudest_rms[soloist->key] : 0,
                               false};
}

static void begin_attack(struct bs_soloist *soloist, struct bs_control goal)
{
    soloist->now = goal;
    goal.tongued = true;
    bs_oscillator_begin(soloist->oscillator, goal, goal.frequency_hz);
    soloist->table_hz[0] = soloist->table_hz[1] = goal.frequency_hz;
    soloist->table_frames =
        frames_of(soloist, bs_oscillator_attack_s(soloist->oscillator, goal.frequency_hz));
    soloist->in_attack = true;
    soloist->tonguing = false;
}

static void aim_at_next_table(struct bs_soloist *soloist, struct bs_control goal)
{
    soloist->table_hz[0] = soloist->table_hz[1];
    soloist->table_hz[1] = fmax(goal.frequency_hz, soloist->now.frequency_hz);
    soloist->table_frames = frames_of(soloist, table_s);
    soloist->in_attack = false;
    bs_oscillator_aim(soloist->oscillator, soloist->now, soloist->table_hz[1],
                      soloist->table_frames);
}

static struct bs_control move_toward(const struct bs_soloist *soloist, struct bs_control goal,
                                     double seconds)
{
    struct bs_control next = soloist->now;
    double ratio = goal.frequency_hz / next.frequency_hz;
    next.frequency_hz = fmin(next.frequency_hz * pow(ratio, 1 - exp(-seconds / glide_s)),
                             bend_room * fmin(soloist->table_hz[0], soloist->table_hz[1]));
    /* The sound dips while the pitch is on its way. */
    double away = fmin(1, 12 * fabs(log2(ratio)));
    double rms = goal.rms * (1 - (1 - slur_dip) * away * away);
    next.rms +=
        (rms - next.rms) * (1 - exp(-seconds / (soloist->held_count ? breath_s : release_s)));
    if (rms == 0 && next.rms < silent_share * soloist->loudest_rms[soloist->key])
        next.rms = 0;
    return next;
}

void bs_soloist_render(struct bs_soloist *soloist, float *samples, size_t frames)
{
    while (frames) {
        struct bs_control goal = find_goal(soloist), next = soloist->now;
        /* A breath controller may send its note before its breath: the attack waits for that. */
        if (soloist->tonguing && !soloist->stop_frames && goal.rms > 0)
            begin_attack(soloist, goal);
        if (!soloist->table_frames)
            aim_at_next_table(soloist, goal);
        size_t count = BS_MIN(frames, BS_MIN(soloist->table_frames, frames_of(soloist, span_s)));
        if (soloist->stop_frames) {
            count = BS_MIN(count, soloist->stop_frames);
            next.rms *= 1 - (double)count / (double)soloist->stop_frames;
            soloist->stop_frames -= count;
        } else {
            next = move_toward(soloist, goal, (double)count / soloist->rate_hz);
        }
        next.time_s += (double)count / soloist->rate_hz;
        bs_oscillator_run(soloist->oscillator, soloist->now, next, samples, count);
        soloist->now = next;
        soloist->table_frames -= count;
        samples += count;
        frames -= count;
    }
}
