/* The configuration's `calibration` group. */
#ifndef BORESCAND_CALIBRATION_CONFIG_H
#define BORESCAND_CALIBRATION_CONFIG_H

#include "daemon/core/fields.h"
#include "daemon/core/night.h"

struct calibration_config {
    const char *at; /* NULL for no nightly check */
    struct schedule schedule;
    char *hook;           /* or NULL */
    const json_t *values; /* the group, for its limits; or NULL */
};

extern const struct field calibration_config_fields[];

/* All but the hook. */
bool calibration_config_read(const json_t *values, struct calibration_config *config,
                             struct bs_error *error);

#endif
