#include "synth/player.h"

#include "base/memory.h"
#include "synth/oscillator.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

enum {
    MOST_POINTS = 4096,
    MOST_SPAN = 4096, /* frames */
};

/* What still sounds at a tongued onset, or at the end, fades over this time before it. */
static const double stop_s = 0.005;
static const double lookahead_s = 1, longest_attack_s = 0.8;
static const double settling_s = 0.02; /* after an onset, until its pitch can be believed */

struct bs_player {
    struct bs_oscillator *oscillator;
    struct bs_control_source source;
    double rate_hz;
    bool exhausted, begun;

    /* A ring, from the last point that is not after the present. */
    struct bs_control points[MOST_POINTS];
    size_t first, count;

    int64_t frame, table_frame; /* the present, and when the next table is due */
    /* An attack has a rise of its own, so until the curve's peak it is played at that level. */
    int64_t held_frame;
    double held_rms;

    /* Spans are made whole, so that the sound does not depend on how it is asked for. */
    float span[MOST_SPAN];
    size_t span_frames, span_given;
};

static struct bs_control *point_at(struct bs_player *player, size_t index)
{
    return &player->points[(player->first + index) % MOST_POINTS];
}

static int64_t frame_at(const struct bs_player *player, double time_s)
{
    return llround(time_s * player->rate_hz);
}

static void push(struct bs_player *player, struct bs_control point)
{
    *point_at(player, player->count++) = point;
}

/* Brings the curve to silence at the time of `end`. */
static void push_stop(struct bs_player *player, struct bs_control end)
{
    struct bs_control after = end, *last = point_at(player, player->count - 1);
    double start_s = end.time_s - stop_s;
    for (; player->count > 1 && last->time_s > start_s && !last->tongued; player->count--) {
        after = *last;
        last = point_at(player, player->count - 2);
    }
    struct bs_control fading = bs_control_between(last, &after, fmax(start_s, last->time_s));
    /* A rest stays one, even before an onset that is drawn with no rise. */
    if (last->rms == 0 && after.tongued)
        fading.rms = 0;
    push(player, fading);
    push(player, (struct bs_control){end.time_s, fading.frequency_hz, 0, false});
}

static void read_ahead(struct bs_player *player)
{
    double horizon_s = (double)player->frame / player->rate_hz + lookahead_s;
    while (!player->exhausted && player->count + 3 <= MOST_POINTS &&
           point_at(player, player->count - 1)->time_s < horizon_s) {
        struct bs_control point;
        if (!player->source.next(player->source.state, &point)) {
            player->exhausted = true;
            push_stop(player, *point_at(player, player->count - 1));
            return;
        }
        if (!player->begun) /* silent until the first point, whatever that says */
            push(player, (struct bs_control){.time_s = point.time_s});
        else if (point.tongued)
            push_stop(player, point);
        player->begun = true;
        push(player, point);
    }
}

/* The curves at a time to come, or at the end of the phrase if that is sooner. */
static struct bs_control foresee(struct bs_player *player, double time_s, double *highest_hz)
{
    size_t i = 0;
    for (; i + 1 < player->count; i++) {
        const struct bs_control *next = point_at(player, i + 1);
        if (next->tongued || next->time_s > time_s)
            break;
        if (highest_hz)
            *highest_hz = fmax(*highest_hz, next->frequency_hz);
    }
    bool last = i + 1 == player->count || point_at(player, i + 1)->tongued;
    struct bs_control found =
        bs_control_between(point_at(player, i), point_at(player, last ? i : i + 1), time_s);
    if (highest_hz)
        *highest_hz = fmax(*highest_hz, found.frequency_hz);
    return found;
}

static double find_highest_hz(struct bs_player *player, double from_s, double to_s)
{
    double highest_hz = foresee(player, from_s, NULL).frequency_hz;
    foresee(player, to_s, &highest_hz);
    return highest_hz;
}

/* Of the note that starts now. It is at `end_s`, unless the note is over before its attack is. */
static struct bs_control find_peak(struct bs_player *player, double end_s)
{
    struct bs_control peak = *point_at(player, 0);
    for (size_t i = 1; i < player->count; i++) {
        const struct bs_control *point = point_at(player, i);
        struct bs_control here = point->time_s > end_s ? foresee(player, end_s, NULL) : *point;
        if (here.rms >= peak.rms && here.rms > 0)
            peak = here;
        if (point->time_s > end_s || point->rms == 0)
            break;
    }
    return peak;
}

static void begin_phrase(struct bs_player *player, bool tongued)
{
    double now_s = (double)player->frame / player->rate_hz;
    struct bs_control note = foresee(player, now_s + settling_s, NULL);
    double attack_s = tongued ? bs_oscillator_attack_s(player->oscillator, note.frequency_hz) : 0;
    double splice_s = now_s + fmin(longest_attack_s, fmax(attack_s, stop_s));
    note.tongued = tongued;
    bs_oscillator_begin(player->oscillator, note,
                        find_highest_hz(player, now_s, splice_s + BS_PLAYER_TABLE_S));
    player->table_frame = frame_at(player, splice_s);

    struct bs_control peak = find_peak(player, splice_s);
    player->held_frame = attack_s > 0 ? frame_at(player, peak.time_s) : 0;
    player->held_rms = peak.rms;
}

static void aim_at_next_table(struct bs_player *player)
{
    int64_t frames = frame_at(player, BS_PLAYER_TABLE_S);
    double now_s = (double)player->frame / player->rate_hz;
    /* A table is heard while it comes, and while it goes. */
    bs_oscillator_aim(player->oscillator, foresee(player, now_s + BS_PLAYER_TABLE_S, NULL),
                      find_highest_hz(player, now_s, now_s + 2 * BS_PLAYER_TABLE_S),
                      (size_t)frames);
    player->table_frame = player->frame + frames;
}

static void pass_points(struct bs_player *player)
{
    bool tongued = false, from_nothing = false;
    read_ahead(player);
    while (player->count > 1 && frame_at(player, point_at(player, 1)->time_s) <= player->frame) {
        from_nothing |= point_at(player, 0)->frequency_hz == 0 && point_at(player, 1)->rms > 0 &&
                        point_at(player, 0)->time_s == point_at(player, 1)->time_s;
        player->first = (player->first + 1) % MOST_POINTS;
        player->count--;
        tongued |= point_at(player, 0)->tongued;
        read_ahead(player);
    }
    if (tongued || from_nothing)
        begin_phrase(player, tongued);
}

/* Up to the next point or table. */
static void make_span(struct bs_player *player)
{
    pass_points(player);
    if (player->frame >= player->table_frame)
        aim_at_next_table(player);
    const struct bs_control *before = point_at(player, 0);
    const struct bs_control *after = point_at(player, player->count > 1);
    int64_t end = BS_MIN(player->table_frame, player->frame + MOST_SPAN);
    if (player->count > 1)
        end = BS_MIN(end, frame_at(player, after->time_s));
    struct bs_control from =
        bs_control_between(before, after, (double)player->frame / player->rate_hz);
    struct bs_control to = bs_control_between(before, after, (double)end / player->rate_hz);
    if (player->frame < player->held_frame)
        from.rms = to.rms = player->held_rms;
    player->span_frames = (size_t)(end - player->frame);
    player->span_given = 0;
    bs_oscillator_run(player->oscillator, from, to, player->span, player->span_frames);
    player->frame = end;
}

struct bs_player *bs_player_new(const struct bs_timbre *timbre, struct bs_control_source source,
                                int rate_hz)
{
    struct bs_player *player = bs_alloc(1, sizeof *player);
    player->oscillator = bs_oscillator_new(timbre, rate_hz);
    player->source = source;
    player->rate_hz = rate_hz;
    push(player, (struct bs_control){.time_s = -1});
    return player;
}

void bs_player_free(struct bs_player *player)
{
    if (player)
        bs_oscillator_free(player->oscillator);
    free(player);
}

void bs_player_render(struct bs_player *player, float *samples, size_t frames)
{
    while (frames) {
        if (player->span_given == player->span_frames)
            make_span(player);
        size_t count = BS_MIN(frames, player->span_frames - player->span_given);
        memcpy(samples, player->span + player->span_given, count * sizeof *samples);
        player->span_given += count;
        samples += count;
        frames -= count;
    }
}
