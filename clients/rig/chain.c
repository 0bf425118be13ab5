#include "clients/rig/chain.h"

#include "base/memory.h"
#include "base/number.h"
#include "base/random.h"

#include <math.h>
#include <string.h>

enum {
    MICROPHONES = CHAIN_LOOPBACK,
    DELAY_FRAMES = 1 << 16, /* holds the longest latency and one call */
    NORMAL_COUNT = 1 << 12,
    DROPOUT_FRAMES = 256,
};

#define MOTOR_DB (-30.0)
#define SLAM_DB (-15.0)
#define SLAM_DECAY_S 0.03
#define SLAM_OVER 1e-8F
#define CALIBRATOR_HZ 1000.0
#define PROBE_FULL_SCALE_PA 200.0
#define HEARING_THRESHOLD_PA 20e-6

static const struct {
    double position_mm, preamp_db;
} fixed_microphones[MICROPHONES] = {
    [CHAIN_BELL] = {0, 12},
    [CHAIN_FAR] = {-1000, 40},
};

struct chain {
    size_t latency_frames;
    float crosstalk, noise, gain, motor, slam, slam_decay;
    bool muted;
    size_t calibrated;                  /* the microphone that is in the calibrator */
    double tone, tone_phase, tone_step; /* its amplitude there, or 0; radians */
    size_t dropout_frames;
    const float *performance;
    size_t performance_frames, performed_frames;

    float delay[DELAY_FRAMES];
    size_t written;
    float drive[CHAIN_MOST_FRAMES], wire[CHAIN_MOST_FRAMES];
    struct distortion distortion;
    struct bs_partitioned *convolver;
    struct bs_partitioned_kernel *kernels[MICROPHONES];

    /* Drawing from a table is ten times as fast as making each normal number anew. */
    float normals[NORMAL_COUNT];
    struct bs_random randoms[CHAIN_OUTPUTS];
};

static float amplitude(double level_db)
{
    return level_db <= BS_FLOOR_DB ? 0 : (float)bs_db_amplitude(level_db);
}

/* Scaled so that the difference of two entries has a variance of exactly 1. */
static void seed_noise(struct chain *chain, uint64_t seed)
{
    struct bs_random random = {seed};
    double sum = 0, power = 0;
    for (size_t i = 0; i < NORMAL_COUNT; i++) {
        double value = bs_random_normal(&random);
        chain->normals[i] = (float)value;
        sum += value / NORMAL_COUNT;
        power += value * value / NORMAL_COUNT;
    }
    for (size_t i = 0; i < NORMAL_COUNT; i++)
        chain->normals[i] /= (float)sqrt(2 * (power - sum * sum));
    for (size_t i = 0; i < CHAIN_OUTPUTS; i++)
        chain->randoms[i].state = bs_random_bits(&random);
}

static float next_normal(struct chain *chain, size_t output)
{
    uint64_t bits = bs_random_bits(&chain->randoms[output]);
    return chain->normals[bits % NORMAL_COUNT] - chain->normals[(bits >> 32) % NORMAL_COUNT];
}

static struct bs_partitioned_kernel *
new_kernel(const struct chain *chain, struct response *response, double position_mm, double gain_db)
{
    return bs_partitioned_kernel_new(chain->convolver, response_at(response, position_mm, gain_db),
                                     response_taps(response));
}

static struct bs_partitioned_kernel *new_fixed_kernel(const struct chain *chain,
                                                      struct response *response, size_t microphone)
{
    return new_kernel(chain, response, fixed_microphones[microphone].position_mm,
                      fixed_microphones[microphone].preamp_db);
}

struct chain_kernels chain_make_kernels(const struct chain *chain, struct response *response,
                                        double position_mm)
{
    struct chain_kernels kernels = {0};
    if (response_move_tip(response, position_mm))
        for (size_t i = CHAIN_BELL; i < MICROPHONES; i++)
            kernels.of[i] = new_fixed_kernel(chain, response, i);
    kernels.of[CHAIN_PROBE] = new_kernel(chain, response, position_mm, 0);
    return kernels;
}

void chain_complete_kernels(const struct chain *chain, struct response *response,
                            struct chain_kernels *kernels)
{
    for (size_t i = CHAIN_BELL; i < MICROPHONES; i++)
        if (!kernels->of[i])
            kernels->of[i] = new_fixed_kernel(chain, response, i);
}

void chain_clear_kernels(struct chain_kernels *kernels)
{
    for (size_t i = 0; i < MICROPHONES; i++)
        bs_partitioned_kernel_free(kernels->of[i]);
    *kernels = (struct chain_kernels){0};
}

struct chain *chain_new(const struct chain_settings *settings, struct response *response,
                        double rate_hz)
{
    struct chain *chain = bs_alloc(1, sizeof *chain);
    /* Touches every page now; a plain memset of fresh memory is optimised away. */
    explicit_bzero(chain, sizeof *chain);
    chain->latency_frames = settings->latency_frames;
    chain->crosstalk = amplitude(settings->crosstalk_db);
    chain->noise = amplitude(settings->noise_db);
    chain->gain = 1;
    chain->performance = settings->performance;
    chain->performed_frames = chain->performance_frames = settings->performance_frames;
    chain->slam_decay = (float)exp(-1 / (SLAM_DECAY_S * rate_hz));
    chain->tone_step = 2 * M_PI * CALIBRATOR_HZ / rate_hz;
    distortion_init(&chain->distortion, settings->h2_percent, settings->h3_percent);
    seed_noise(chain, settings->seed);
    chain->convolver = bs_partitioned_new(CHAIN_MOST_FRAMES, response_taps(response), MICROPHONES);
    for (size_t i = CHAIN_BELL; i < MICROPHONES; i++) {
        chain->kernels[i] = new_fixed_kernel(chain, response, i);
        bs_partitioned_use(chain->convolver, i, chain->kernels[i]);
    }
    return chain;
}

void chain_free(struct chain *chain)
{
    if (!chain)
        return;
    for (size_t i = 0; i < MICROPHONES; i++)
        bs_partitioned_kernel_free(chain->kernels[i]);
    bs_partitioned_free(chain->convolver);
    free(chain);
}

void chain_start_motor(struct chain *chain)
{
    chain->motor = amplitude(MOTOR_DB);
}

void chain_place_probe(struct chain *chain, const struct chain_kernels *kernels)
{
    chain->motor = 0;
    for (size_t i = 0; i < MICROPHONES; i++)
        if (kernels->of[i])
            bs_partitioned_use(chain->convolver, i, kernels->of[i]);
}

static void fit_calibrator(struct chain *chain, size_t microphone, double level_db)
{
    chain->calibrated = microphone;
    chain->tone = M_SQRT2 * HEARING_THRESHOLD_PA / PROBE_FULL_SCALE_PA *
                  bs_db_amplitude(level_db + fixed_microphones[microphone].preamp_db);
}

void chain_apply(struct chain *chain, enum command_kind kind, double value)
{
    if (kind == COMMAND_DROPOUT)
        chain->dropout_frames = DROPOUT_FRAMES;
    else if (kind == COMMAND_SLAM)
        chain->slam = amplitude(SLAM_DB);
    else if (kind == COMMAND_LATENCY)
        chain->latency_frames = (size_t)value;
    else if (kind == COMMAND_GAIN)
        chain->gain = amplitude(value);
    else if (kind == COMMAND_NOISE)
        chain->noise = amplitude(value);
    else if (kind == COMMAND_MUTE || kind == COMMAND_UNMUTE)
        chain->muted = kind == COMMAND_MUTE;
    else if (kind == COMMAND_PLAY)
        chain->performed_frames = 0;
    else if (kind == COMMAND_CALIBRATOR_OFF)
        chain->tone = 0;
    else if (kind >= COMMAND_CALIBRATOR_PROBE && kind <= COMMAND_CALIBRATOR_FAR)
        fit_calibrator(chain, kind - COMMAND_CALIBRATOR_PROBE, value);
}

static float clip(float sample)
{
    return sample > 1 ? 1 : sample < -1 ? -1 : sample;
}

/* Fills `wire` with the whole latency, and `drive` with what the filters do not add. */
static void convert(struct chain *chain, const float *speaker, size_t frames)
{
    for (size_t i = 0; i < frames; i++) {
        size_t now = chain->written + i, then = now - chain->latency_frames;
        chain->delay[now % DELAY_FRAMES] = isnan(speaker[i]) ? 0 : clip(speaker[i]);
        chain->wire[i] = chain->delay[then % DELAY_FRAMES];
        chain->drive[i] =
            chain->muted ? 0 : chain->delay[(then + CHAIN_LEAST_LATENCY) % DELAY_FRAMES];
    }
    chain->written += frames;
}

static void amplify(struct chain *chain, size_t output, float *samples, size_t frames)
{
    float motor = output == CHAIN_PROBE ? chain->motor : 0, slam = chain->slam;
    for (size_t i = 0; chain->tone > 0 && output == chain->calibrated && i < frames; i++) {
        samples[i] = (float)(chain->tone * sin(chain->tone_phase));
        chain->tone_phase = fmod(chain->tone_phase + chain->tone_step, 2 * M_PI);
    }
    for (size_t i = 0; (motor > 0 || slam > 0) && i < frames; i++) {
        samples[i] += (motor + slam) * next_normal(chain, output);
        slam *= chain->slam_decay;
    }
    for (size_t i = 0; i < frames; i++)
        samples[i] = chain->gain * (samples[i] + chain->crosstalk * chain->wire[i]);
}

/* A player passes no converter, so has neither its latency, distortion nor crosstalk. */
static void add_player(struct chain *chain, const float *player, size_t frames)
{
    for (size_t i = 0; player && i < frames; i++)
        chain->drive[i] += isnan(player[i]) ? 0 : clip(player[i]);
    for (size_t i = 0; i < frames && chain->performed_frames < chain->performance_frames; i++)
        chain->drive[i] += chain->performance[chain->performed_frames++];
}

void chain_process(struct chain *chain, const float *speaker, const float *player,
                   float *const *outputs, size_t frames)
{
    convert(chain, speaker, frames);
    distortion_process(&chain->distortion, chain->drive, frames);
    add_player(chain, player, frames);
    bs_partitioned_process(chain->convolver, chain->drive, outputs, frames);
    size_t lost = BS_MIN(frames, chain->dropout_frames);
    for (size_t output = 0; output < CHAIN_OUTPUTS; output++) {
        float *samples = outputs[output];
        if (!samples)
            continue;
        if (output == CHAIN_LOOPBACK)
            memcpy(samples, chain->wire, frames * sizeof *samples);
        else
            amplify(chain, output, samples, frames);
        for (size_t i = 0; i < frames; i++)
            samples[i] = clip(samples[i] + chain->noise * next_normal(chain, output));
        memset(samples, 0, lost * sizeof *samples);
    }
    chain->dropout_frames -= lost;
    chain->slam =
        chain->slam > SLAM_OVER ? chain->slam * powf(chain->slam_decay, (float)frames) : 0;
}
