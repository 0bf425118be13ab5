#ifndef BORESCAND_CALIBRATION_JOBS_H
#define BORESCAND_CALIBRATION_JOBS_H

#include "daemon/jobs/jobs.h"

extern const struct job_kind calibrate_job, level_job, microphone_job;

#endif
