#include "tests/unit/unit.h"

#include "base/memory.h"
#include "base/random.h"
#include "dsp/fft.h"

UNIT_TEST(the_brief_transform_equals_the_plain_one)
{
    static const size_t sizes[] = {2, 4, 6, 10, 64, 90, 40960};
    struct bs_random random = {1};
    for (size_t i = 0; i < BS_COUNT(sizes); i++) {
        struct bs_fft *plain = bs_fft_new(sizes[i]), *brief = bs_fft_new_brief(sizes[i]);
        for (size_t n = 0; n < sizes[i]; n++)
            plain->time[n] = brief->time[n] = bs_random_normal(&random);
        bs_fft_forward(plain);
        bs_fft_forward(brief);
        for (size_t bin = 0; bin < plain->bins; bin++) {
            assert_below(cabs(brief->spectrum[bin] - plain->spectrum[bin]), 1e-11);
            /* Not real at the ends either, where both must ignore the imaginary part. */
            double real = bs_random_normal(&random);
            plain->spectrum[bin] = brief->spectrum[bin] = real + I * bs_random_normal(&random);
        }
        bs_fft_inverse(plain);
        bs_fft_inverse(brief);
        for (size_t n = 0; n < sizes[i]; n++)
            assert_near(brief->time[n], plain->time[n], 1e-14);
        bs_fft_free(plain);
        bs_fft_free(brief);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_brief_transform_equals_the_plain_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
