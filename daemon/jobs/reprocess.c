/* The job that derives IRs again from stored recordings. The old IRs stay. */
#include "daemon/jobs/take_analysis.h"

#include "base/memory.h"
#include "daemon/jobs/plan.h"
#include "daemon/store/store.h"

#include <inttypes.h>
#include <math.h>

/* Returns the new analysis's id, or 0. A bad result is reported and not stored. */
static int64_t reprocess_take(struct job *job, int64_t id, const struct settings *cut,
                              struct bs_error *error)
{
    struct store *store = job->lab->store;
    struct take *take = take_load(job->lab, id, cut->taps, cut->gate_ms, error);
    if (!take)
        return 0;
    struct analysis *analysis = take_analyse(take);
    int64_t analysis_id = 0;
    bool ok = take->verdict == BS_GOOD ||
              bs_fail(error, BS_BAD_TAKE, "take %" PRId64 " is bad with these settings: %s", id,
                      take->cause.message);
    if (ok) {
        analysis_id = store_begin(store, error) ? analysis_store(analysis, error) : 0;
        ok = store_end(store, analysis_id != 0, error);
    }
    analysis_free(analysis);
    take_free(take);
    return ok ? analysis_id : 0;
}

/* All points change together, or none: a scan never holds IRs that were cut in two ways. */
static bool adopt(struct store *store, const struct scan *scan, const int64_t *analyses,
                  struct bs_error *error)
{
    bool ok = store_begin(store, error) &&
              store_set_scan_settings(store, scan->id, settings_json(&scan->settings), error);
    for (size_t i = 0; ok && i < scan->point_count; i++)
        ok = store_set_point(store, scan->id, scan->points[i].position_um, analyses[i], error);
    return store_end(store, ok, error);
}

/* Each take knows only the cut that it was made with; the scan knows the present one. */
static bool reprocess_scan(struct job *job, const char *name, const json_t *changes,
                           struct bs_error *error)
{
    struct scan scan;
    bool ok = scan_load(&scan, job->lab->store, name, error) &&
              (scan.point_count ||
               bs_fail(error, BS_CONFLICT, "the scan '%s' has no recordings", name)) &&
              fields_read(settings_fields, changes, &scan.settings, error);
    int64_t *analyses = bs_alloc(scan.point_count, sizeof *analyses);
    for (size_t i = 0; ok && i < scan.point_count; i++) {
        job_publish(
            job, "progress",
            json_pack("{sI sI}", "done", (json_int_t)i, "total", (json_int_t)scan.point_count));
        ok = job_may_continue(job, error) &&
             (analyses[i] = reprocess_take(job, scan.points[i].take, &scan.settings, error));
    }
    ok = ok && adopt(job->lab->store, &scan, analyses, error);
    free(analyses);
    scan_clear(&scan);
    return ok;
}

static bool run(struct job *job, struct bs_error *error)
{
    struct store *store = job->lab->store;
    const char *name = bs_json_text(job->arguments, "scan", NULL);
    const json_t *changes = json_object_get(job->arguments, "changes");
    int64_t take = bs_json_integer(job->arguments, "take", 0);
    struct settings cut = {.gate_ms = NAN};
    if (name)
        return reprocess_scan(job, name, changes, error) &&
               job_report(job, store_show_scan(store, name, error));
    return fields_read(settings_fields, changes, &cut, error) &&
           reprocess_take(job, take, &cut, error) &&
           job_report(job, store_show_take(store, take, error));
}

const struct job_kind reprocess_job = {"reprocess", false, run};
