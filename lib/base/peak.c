#include "base/peak.h"

#include "base/memory.h"

#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))

/* Compilers turn a loop into vector code if it surely leaves nothing over. */
#define LANES ((size_t)8)

/* Without their signs, floats are in the order of their bits, with NaN last. */
INLINE int32_t largest_bits(const float *samples, size_t count, int32_t largest)
{
    for (size_t i = 0; i < count; i++) {
        int32_t bits;
        memcpy(&bits, samples + i, sizeof bits);
        bits &= INT32_MAX;
        largest = BS_MAX(largest, bits);
    }
    return largest;
}

INLINE float find_peak(const float *samples, size_t count)
{
    int32_t largest = 0;
    size_t whole = count & ~(LANES - 1);
    largest = largest_bits(samples, whole, largest);
    largest = largest_bits(samples + whole, count - whole, largest);
    float peak;
    memcpy(&peak, &largest, sizeof peak);
    return peak;
}

#ifdef __x86_64__
__attribute__((target("avx2"))) static float find_peak_avx2(const float *samples, size_t count)
{
    return find_peak(samples, count);
}
#endif

float bs_peak(const float *samples, size_t count)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        return find_peak_avx2(samples, count);
#endif
    return find_peak(samples, count);
}
