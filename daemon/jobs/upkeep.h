/* Jobs that look after the database. As jobs, they never compete with a take for the disk. Each
 * has its request as the argument `of`. */
#ifndef BORESCAND_JOBS_UPKEEP_H
#define BORESCAND_JOBS_UPKEEP_H

#include "daemon/jobs/jobs.h"

extern const struct job_kind check_job, erase_job, prune_job, pack_job, unpack_job;

/* An archive on its way is DATABASE-archive-SOMETHING.tmp. */
#define ARCHIVE_MARK "-archive-"

/* Where the archive of a job waits, beside the database; free() it. */
char *archive_path(const struct config *config, int64_t job);
/* Removes those that no one has touched for so long. */
void archives_sweep(const struct config *config, double age_s);

#endif
