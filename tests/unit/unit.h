/* cmocka, with the headers that it needs first and checks for doubles. */
#ifndef BS_TESTS_UNIT_H
#define BS_TESTS_UNIT_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

/* A failed check does not return, which cmocka 1.1 does not tell the static analyser. */
#define unit_require(condition, ...)                                                               \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fail_msg(__VA_ARGS__);                                                                 \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

#define assert_near(value, truth, tolerance)                                                       \
    unit_require(fabs((double)(value) - (double)(truth)) <= (tolerance), "%s is %.10g, not %.10g", \
                 #value, (double)(value), (double)(truth))

#define assert_below(value, limit)                                                                 \
    unit_require((double)(value) < (double)(limit), "%s is %.10g, not below %.10g", #value,        \
                 (double)(value), (double)(limit))

#define assert_mentions(text, part)                                                                \
    unit_require(strstr(text, part), "'%s' does not mention '%s'", text, part)

#define UNIT_TEST(name) static void name(__attribute__((unused)) void **state)

#endif
