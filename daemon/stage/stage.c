#include "daemon/stage/stage.h"

#include "base/log.h"
#include "base/memory.h"

#include <math.h>
#include <pthread.h>

struct stage {
    const struct stage_config *config;
    struct grbl grbl;
    double rim_machine_mm;
    int last_direction;
    struct bs_error last_fault; /* why the position is unknown, if it was known */

    pthread_mutex_t mutex;
    json_t *description;
};

static int inward_sign(const struct stage *stage)
{
    return stage->config->inward == SENSE_POSITIVE ? 1 : -1;
}

double stage_position_mm(const struct stage *stage)
{
    if (stage->grbl.position_lost)
        return NAN;
    return (stage->grbl.machine_mm - stage->rim_machine_mm) * inward_sign(stage);
}

static void publish(struct stage *stage, bool moving)
{
    const char *state = moving                      ? "moving"
                        : !stage->grbl.serial       ? "closed"
                        : stage->grbl.position_lost ? "unknown"
                                                    : "idle";
    json_t *description =
        json_pack("{so ss so sf sf so?}", "device", bs_json_string(stage->config->device), "state",
                  state, "position_mm", bs_json_rounded(stage_position_mm(stage), 3), "min_mm",
                  stage->config->min_mm, "max_mm", stage->config->max_mm, "problem",
                  stage->last_fault.code ? bs_json_string(stage->last_fault.message) : NULL);
    pthread_mutex_lock(&stage->mutex);
    json_decref(stage->description);
    stage->description = description;
    pthread_mutex_unlock(&stage->mutex);
}

/* Every operation on the controller ends here. */
static bool conclude(struct stage *stage, bool ok, struct bs_error *error)
{
    if (!ok && stage->grbl.position_lost) {
        stage->last_fault = *error;
        bs_log("stage: %s", error->message);
    }
    if (!ok && error->code != BS_CANCELLED)
        bs_error_prefix(error, "stage");
    if (!stage->grbl.position_lost)
        stage->last_fault.code = BS_OK;
    publish(stage, false);
    return ok;
}

struct stage *stage_new(const struct stage_config *config)
{
    struct stage *stage = bs_alloc(1, sizeof *stage);
    stage->config = config;
    stage->grbl = (struct grbl){.axis = (int)config->axis, .position_lost = true};
    pthread_mutex_init(&stage->mutex, NULL);
    publish(stage, false);
    return stage;
}

void stage_free(struct stage *stage)
{
    if (!stage)
        return;
    grbl_close(&stage->grbl);
    json_decref(stage->description);
    pthread_mutex_destroy(&stage->mutex);
    free(stage);
}

json_t *stage_describe(struct stage *stage)
{
    pthread_mutex_lock(&stage->mutex);
    json_t *description = json_deep_copy(stage->description);
    pthread_mutex_unlock(&stage->mutex);
    return description;
}

void stage_note_limits(struct stage *stage)
{
    publish(stage, false);
}

bool stage_poll(struct stage *stage, struct bs_error *error)
{
    return grbl_poll(&stage->grbl, error) || conclude(stage, false, error);
}

static bool open_port(struct stage *stage, const struct grbl_watch *watch, struct bs_error *error)
{
    struct bs_error old_news;
    grbl_poll(&stage->grbl, &old_news); /* closes a port that has gone */
    return stage->grbl.serial || grbl_open(&stage->grbl, stage->config->device, watch, error);
}

static void set_known(struct stage *stage, double rim_machine_mm)
{
    stage->rim_machine_mm = rim_machine_mm;
    stage->last_direction = 0;
    stage->grbl.position_lost = false;
}

bool stage_home(struct stage *stage, const struct grbl_watch *watch, struct bs_error *error)
{
    if (isnan(stage->config->rim_machine_mm))
        return bs_fail(error, BS_CONFLICT,
                       "homing needs stage.rim_machine_mm in the configuration; "
                       "without it, use: borescan stage set --position-mm MM");
    publish(stage, true);
    bool ok = open_port(stage, watch, error) && grbl_home(&stage->grbl, watch, error);
    if (ok)
        set_known(stage, stage->config->rim_machine_mm);
    return conclude(stage, ok, error);
}

bool stage_declare(struct stage *stage, double position_mm, const struct grbl_watch *watch,
                   struct bs_error *error)
{
    bool ok = open_port(stage, watch, error) &&
              (!stage->grbl.position_lost || grbl_unlock(&stage->grbl, error));
    if (ok)
        set_known(stage, stage->grbl.machine_mm - position_mm * inward_sign(stage));
    return conclude(stage, ok, error);
}

void stage_forget(struct stage *stage, const char *reason)
{
    stage->grbl.position_lost = true;
    bs_error_set(&stage->last_fault, BS_UNAVAILABLE, "%s", reason);
    publish(stage, false);
}

static double machine_mm(const struct stage *stage, double position_mm)
{
    return stage->rim_machine_mm + position_mm * inward_sign(stage);
}

bool stage_check_reach(struct stage *stage, double position_mm, struct bs_error *error)
{
    const struct stage_config *config = stage->config;
    if (position_mm < config->min_mm || position_mm > config->max_mm)
        return bs_fail(error, BS_RANGE,
                       "%g mm is outside the stage's limits, %g to %g mm "
                       "(stage.min_mm, stage.max_mm)",
                       position_mm, config->min_mm, config->max_mm);
    if (stage->grbl.position_lost)
        return bs_fail(error, BS_UNAVAILABLE,
                       "the stage's position is unknown%s%s; if the probe is "
                       "free to move, run 'borescan stage home', or else "
                       "'borescan stage set --position-mm MM'",
                       stage->last_fault.code ? " since " : "",
                       stage->last_fault.code ? stage->last_fault.message : "");
    double target_mm = machine_mm(stage, position_mm);
    struct grbl_range limits = grbl_soft_limits(&stage->grbl);
    if (target_mm < limits.least_mm || target_mm > limits.most_mm)
        return bs_fail(error, BS_RANGE,
                       "%g mm is the machine position %g mm, which is outside the controller's "
                       "soft limits, %g to %g ($%d)",
                       position_mm, target_mm, limits.least_mm, limits.most_mm,
                       130 + stage->grbl.axis);
    return true;
}

static bool move_straight(struct stage *stage, double position_mm, const struct grbl_watch *watch,
                          struct bs_error *error)
{
    double distance_mm = position_mm - stage_position_mm(stage);
    if (fabs(distance_mm) > 1 / stage->grbl.steps_per_mm)
        stage->last_direction = distance_mm > 0 ? 1 : -1;
    return grbl_move(&stage->grbl, machine_mm(stage, position_mm), stage->config->feed_mm_min,
                     watch, error);
}

bool stage_move(struct stage *stage, double position_mm, int approach,
                const struct grbl_watch *watch, struct bs_error *error)
{
    if (!stage_poll(stage, error) || !stage_check_reach(stage, position_mm, error))
        return false;
    const struct stage_config *config = stage->config;
    double ahead_mm = (position_mm - stage_position_mm(stage)) * approach;
    bool slack = ahead_mm < config->backlash_mm &&
                 (ahead_mm < -1 / stage->grbl.steps_per_mm || stage->last_direction != approach);
    double run_up_mm = position_mm - approach * config->backlash_mm;
    struct bs_error beyond;

    publish(stage, true);
    bool ok = true;
    if (approach && config->backlash_mm > 0 && slack &&
        stage_check_reach(stage, run_up_mm, &beyond))
        ok = move_straight(stage, run_up_mm, watch, error);
    return conclude(stage, ok && move_straight(stage, position_mm, watch, error), error);
}
