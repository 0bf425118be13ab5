#include "dsp/partitioned.h"

#include "base/memory.h"
#include "dsp/fft.h"

#include <fftw3.h>
#include <stdbool.h>
#include <string.h>

/* Spectra are kept in groups of bins with their parts apart, which compilers vectorise. */
enum {
    LANES = 4
};

struct group {
    float real[LANES], imaginary[LANES];
};

struct bs_partitioned_kernel {
    size_t partitions;
    struct group spectra[];
};

struct output {
    const struct bs_partitioned_kernel *kernel;
    struct group *echo; /* what the finished blocks add to the present one */
    bool echo_known;
};

struct bs_partitioned {
    size_t block_frames, groups, partitions;
    fftwf_plan forward, inverse;
    float *window; /* the last block, then the present one as far as it is filled */
    size_t filled;
    struct group *history; /* a ring of the windows' spectra */
    size_t newest;
    fftwf_complex *spectrum;
    struct group *sum;
    float *result;
    size_t output_count;
    struct output outputs[];
};

/* Aligned for FFTW, and written to, so that no page faults later. */
static void *new_buffer(size_t count, size_t size)
{
    return memset(bs_allocated(fftwf_malloc(count * size)), 0, count * size);
}

struct bs_partitioned *bs_partitioned_new(size_t block_frames, size_t most_taps, size_t outputs)
{
    struct bs_partitioned *convolver =
        bs_alloc(1, sizeof *convolver + outputs * sizeof(struct output));
    size_t groups = block_frames / LANES + 1;
    convolver->block_frames = block_frames;
    convolver->groups = groups;
    convolver->partitions = BS_MAX((most_taps + block_frames - 1) / block_frames, 1);
    convolver->window = new_buffer(2 * block_frames, sizeof(float));
    convolver->result = new_buffer(2 * block_frames, sizeof(float));
    convolver->spectrum = new_buffer(groups * LANES, sizeof(fftwf_complex));
    convolver->history = new_buffer(convolver->partitions * groups, sizeof(struct group));
    convolver->sum = new_buffer(groups, sizeof(struct group));
    convolver->output_count = outputs;
    for (size_t i = 0; i < outputs; i++)
        convolver->outputs[i].echo = new_buffer(groups, sizeof(struct group));
    int size = (int)(2 * block_frames);
    bs_fft_lock_planner();
    convolver->forward =
        fftwf_plan_dft_r2c_1d(size, convolver->window, convolver->spectrum, FFTW_ESTIMATE);
    convolver->inverse =
        fftwf_plan_dft_c2r_1d(size, convolver->spectrum, convolver->result, FFTW_ESTIMATE);
    bs_fft_unlock_planner();
    return convolver;
}

void bs_partitioned_free(struct bs_partitioned *convolver)
{
    if (!convolver)
        return;
    bs_fft_lock_planner();
    fftwf_destroy_plan(convolver->forward);
    fftwf_destroy_plan(convolver->inverse);
    bs_fft_unlock_planner();
    for (size_t i = 0; i < convolver->output_count; i++)
        fftwf_free(convolver->outputs[i].echo);
    fftwf_free(convolver->window);
    fftwf_free(convolver->result);
    fftwf_free(convolver->spectrum);
    fftwf_free(convolver->history);
    fftwf_free(convolver->sum);
    free(convolver);
}

static void transform(const struct bs_partitioned *convolver, float *window,
                      fftwf_complex *restrict scratch, struct group *restrict groups)
{
    fftwf_execute_dft_r2c(convolver->forward, window, scratch);
    for (size_t i = 0; i < convolver->groups; i++)
        for (size_t lane = 0; lane < LANES; lane++) {
            groups[i].real[lane] = crealf(scratch[i * LANES + lane]);
            groups[i].imaginary[lane] = cimagf(scratch[i * LANES + lane]);
        }
}

struct bs_partitioned_kernel *bs_partitioned_kernel_new(const struct bs_partitioned *convolver,
                                                        const float *taps, size_t count)
{
    size_t block = convolver->block_frames, groups = convolver->groups;
    size_t partitions = BS_MIN(BS_MAX((count + block - 1) / block, 1), convolver->partitions);
    struct bs_partitioned_kernel *kernel =
        bs_alloc(1, sizeof *kernel + partitions * groups * sizeof(struct group));
    kernel->partitions = partitions;
    float *window = new_buffer(2 * block, sizeof(float));
    fftwf_complex *scratch = new_buffer(groups * LANES, sizeof(fftwf_complex));
    float scale = 1 / (float)(2 * block);
    for (size_t partition = 0; partition < partitions; partition++) {
        for (size_t i = 0, tap = partition * block; i < block; i++, tap++)
            window[i] = tap < count ? taps[tap] * scale : 0;
        transform(convolver, window, scratch, kernel->spectra + partition * groups);
    }
    fftwf_free(window);
    fftwf_free(scratch);
    return kernel;
}

void bs_partitioned_kernel_free(struct bs_partitioned_kernel *kernel)
{
    free(kernel);
}

void bs_partitioned_use(struct bs_partitioned *convolver, size_t output,
                        const struct bs_partitioned_kernel *kernel)
{
    convolver->outputs[output].kernel = kernel;
    convolver->outputs[output].echo_known = false;
}

static void multiply_add(struct group *restrict sum, const struct group *restrict a,
                         const struct group *restrict b, size_t groups)
{
    for (size_t i = 0; i < groups; i++)
        for (size_t lane = 0; lane < LANES; lane++) {
            sum[i].real[lane] +=
                a[i].real[lane] * b[i].real[lane] - a[i].imaginary[lane] * b[i].imaginary[lane];
            sum[i].imaginary[lane] +=
                a[i].real[lane] * b[i].imaginary[lane] + a[i].imaginary[lane] * b[i].real[lane];
        }
}

static struct group *past_spectrum(const struct bs_partitioned *convolver, size_t age)
{
    size_t slot = (convolver->newest + convolver->partitions - age) % convolver->partitions;
    return convolver->history + slot * convolver->groups;
}

/* Leaves the output's present block in the second half of `result`. */
static void render(struct bs_partitioned *convolver, struct output *output)
{
    size_t groups = convolver->groups;
    const struct bs_partitioned_kernel *kernel = output->kernel;
    if (!output->echo_known) {
        memset(output->echo, 0, groups * sizeof(struct group));
        for (size_t age = 1; age < kernel->partitions; age++)
            multiply_add(output->echo, past_spectrum(convolver, age),
                         kernel->spectra + age * groups, groups);
        output->echo_known = true;
    }
    struct group *sum = memcpy(convolver->sum, output->echo, groups * sizeof *sum);
    multiply_add(sum, past_spectrum(convolver, 0), kernel->spectra, groups);
    float *parts = (float *)convolver->spectrum;
    for (size_t i = 0; i < groups; i++)
        for (size_t lane = 0; lane < LANES; lane++) {
            *parts++ = sum[i].real[lane];
            *parts++ = sum[i].imaginary[lane];
        }
    fftwf_execute(convolver->inverse);
}

static void start_block(struct bs_partitioned *convolver)
{
    size_t block = convolver->block_frames;
    memcpy(convolver->window, convolver->window + block, block * sizeof(float));
    memset(convolver->window + block, 0, block * sizeof(float));
    convolver->filled = 0;
    convolver->newest = (convolver->newest + 1) % convolver->partitions;
    for (size_t i = 0; i < convolver->output_count; i++)
        convolver->outputs[i].echo_known = false;
}

/* A block that is partly filled is transformed as it stands: no output depends on later input. */
void bs_partitioned_process(struct bs_partitioned *convolver, const float *input,
                            float *const *outputs, size_t frames)
{
    size_t block = convolver->block_frames;
    for (size_t done = 0; done < frames;) {
        size_t count = BS_MIN(frames - done, block - convolver->filled);
        size_t start = block + convolver->filled, bytes = count * sizeof(float);
        memcpy(convolver->window + start, input + done, bytes);
        transform(convolver, convolver->window, convolver->spectrum, past_spectrum(convolver, 0));
        for (size_t i = 0; i < convolver->output_count; i++) {
            if (outputs[i] && convolver->outputs[i].kernel) {
                render(convolver, &convolver->outputs[i]);
                memcpy(outputs[i] + done, convolver->result + start, bytes);
            } else if (outputs[i]) {
                memset(outputs[i] + done, 0, bytes);
            }
        }
        done += count;
        convolver->filled += count;
        if (convolver->filled == block)
            start_block(convolver);
    }
}
