/* Keeps the calibration's state in memory for `status`, and runs the nightly check, its alarms and
 * their hook on a thread of its own. */
#ifndef BORESCAND_CALIBRATION_KEEPER_H
#define BORESCAND_CALIBRATION_KEEPER_H

#include "daemon/core/lab.h"

/* Sets the lab's keeper. Its audio and jobs must be there until that is stopped. */
void keeper_start(struct lab *lab);
void keeper_stop(struct keeper *keeper);
void keeper_free(struct keeper *keeper);

/* While it is held, its thread leaves the lab alone. False, at once, if that is at work. */
bool keeper_try_hold(struct keeper *keeper);
void keeper_release(struct keeper *keeper);
/* A worker's task, for after the configuration has been replaced. */
void keeper_reconfigure(void *argument);

/* Reads the store again after a change. Not for the main thread once it is serving. */
void keeper_refresh(struct keeper *keeper);

/* Adds `calibrated` and `calibration` to what `status` answers. */
void keeper_describe(struct keeper *keeper, json_t *status);

#endif
