/* Matches a pair of microphones from stored takes. */
#ifndef BORESCAND_CALIBRATION_MATCH_H
#define BORESCAND_CALIBRATION_MATCH_H

#include "daemon/store/store.h"

/* `request` has `name`, `to`, `take` and perhaps `swapped`. Returns a calibration's `match`. */
json_t *match_measure(struct store *store, const json_t *request, struct bs_error *error);

#endif
