#ifndef BS_BASE_CLOCK_H
#define BS_BASE_CLOCK_H

/* Seconds on a clock that is never set. */
double bs_now_s(void);
void bs_sleep_s(double duration_s);

#endif
