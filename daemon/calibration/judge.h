/* Judges a take against the baseline's. */
#ifndef BORESCAND_CALIBRATION_JUDGE_H
#define BORESCAND_CALIBRATION_JUDGE_H

#include "daemon/core/lab.h"

/* Both takes are good, and as store_show_take gives them; `today` also has `drift_ppm`. Returns
 * `passed`, `cause`, `figures` (the worst of each kind) and `details`. */
json_t *judge_take(struct lab *lab, const json_t *baseline, const json_t *today,
                   struct bs_error *error);

/* The row of a shown take's `irs` for that microphone, or NULL. */
const json_t *judge_find_ir(const json_t *take, const char *microphone);
/* A new array of its `frames` samples. */
float *judge_load_ir(struct store *store, const json_t *ir, struct bs_error *error);

double judge_drift_limit_ppm(const struct lab *lab);

#endif
