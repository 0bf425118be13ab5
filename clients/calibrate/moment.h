#ifndef BS_CLIENTS_CALIBRATE_MOMENT_H
#define BS_CLIENTS_CALIBRATE_MOMENT_H

#include "proto/json.h"

#include <math.h>
#include <time.h>

/* A member that is a time in UTC, as seconds since 1970; NaN if it is not. */
static inline double moment_s(const json_t *object, const char *key)
{
    struct tm parts = {0};
    return strptime(bs_json_text(object, key, ""), "%Y-%m-%dT%H:%M:%S", &parts)
               ? (double)timegm(&parts)
               : NAN;
}

#endif
