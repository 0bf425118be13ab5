#include "base/clock.h"

#include <errno.h>
#include <math.h>
#include <time.h>

double bs_now_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

void bs_sleep_s(double duration_s)
{
    struct timespec left = {(time_t)duration_s, (long)(fmod(duration_s, 1) * 1e9)};
    while (nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
}
