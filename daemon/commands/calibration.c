/* Verbs that calibrate the microphones, check the rig and acknowledge alarms. */
#include "daemon/commands/command.h"

#include "base/memory.h"
#include "daemon/calibration/jobs.h"
#include "daemon/calibration/keeper.h"
#include "daemon/jobs/jobs.h"
#include "daemon/store/calibration.h"
#include "daemon/store/heads.h"
#include "formats/scan/calibration.h"

#include <string.h>

enum {
    MOST_ATTACHED_BYTES = 1 << 20,
    MOST_CHECK_TAPS = 1 << 18,
};

static bool attach(struct call *call, struct bs_error *error)
{
    char **attached = &call->session->attachment;
    const char *text = bs_json_text(call->arguments, "text", "");
    size_t offset = (size_t)bs_json_integer(call->arguments, "offset", 0);
    size_t held = *attached ? strlen(*attached) : 0, bytes = offset + strlen(text);
    if (offset && offset != held)
        return bs_fail(error, BS_CONFLICT,
                       "offset: must be 0 or %zu, the number of bytes attached so far", held);
    if (bytes > MOST_ATTACHED_BYTES)
        return bs_fail(error, BS_RANGE, "text: at most %d bytes can be attached",
                       MOST_ATTACHED_BYTES);
    *attached = bs_resize(*attached, bytes + 1, 1);
    memcpy(*attached + offset, text, strlen(text) + 1);
    return call_answer(call, json_pack("{sI}", "bytes", (json_int_t)bytes));
}

json_t *call_attachment(struct call *call, struct bs_error *error)
{
    json_error_t syntax;
    const char *text = call->session->attachment;
    json_t *value = text ? json_loads(text, 0, &syntax) : NULL;
    if (!value)
        bs_error_set(error, BS_USAGE, "first send valid JSON with the request attach%s%s",
                     text ? ": " : "", text ? syntax.text : "");
    return value;
}

/* A head is watched with the microphones and the settings of its calibration. */
static bool take_head_settings(struct call *call, struct settings *settings, struct bs_error *error)
{
    json_t *head =
        store_show_head(call->lab->store, bs_json_text(call->arguments, "head", ""), error);
    bool ok =
        head && fields_read(settings_fields, json_object_get(head, "settings"), settings, error);
    json_decref(head);
    return ok;
}

/* Distortion needs a sweep, and drift two of them. */
static bool approve_baseline(struct call *call, struct bs_error *error)
{
    const struct config *config = &call->lab->config;
    struct settings settings = config->measure, usual = settings_usual(&config->audio);
    json_t *head = json_object_get(call->arguments, "head");
    memcpy(settings.microphones, usual.microphones, sizeof usual.microphones);
    if (head && !take_head_settings(call, &settings, error))
        return false;
    settings.method = BS_SWEEP;
    settings.averages = BS_MAX(settings.averages, 2);
    return call_take_settings(call, &settings, error) &&
           (settings.taps <= MOST_CHECK_TAPS ||
            bs_fail(error, BS_RANGE, "taps: a baseline has at most %d", MOST_CHECK_TAPS)) &&
           call_start_job(call, &calibrate_job,
                          json_pack("{sb sO* so}", "baseline", true, "head", head, "settings",
                                    settings_json(&settings)),
                          error);
}

static const struct field baseline_fields[] = {
    {"seconds", FIELD_NUMBER, .least = 0.1, .most = 60},
    {"taps", FIELD_INTEGER, .least = LEAST_TAPS, .most = MOST_CHECK_TAPS},
    {"level_db", FIELD_NUMBER, .least = LEAST_LEVEL_DB, .most = 0},
    {"low_hz", FIELD_NUMBER, .least = 1, .most = MOST_RATE_HZ / 4.0},
    {"high_hz", FIELD_NUMBER, .least = 100, .most = MOST_RATE_HZ / 2.0},
    {"microphones", FIELD_TEXT, .least = 1, .most = 300},
    {FIELD_SCAN_NAME("head")},
    {0},
};

static bool calibrate(struct call *call, struct bs_error *error)
{
    if (bs_json_flag(call->arguments, "baseline"))
        return approve_baseline(call, error);
    for (const struct field *field = baseline_fields; field->name; field++)
        if (json_object_get(call->arguments, field->name))
            return bs_fail(
                error, BS_USAGE,
                "%s: give this only for a baseline; a check repeats the baseline's settings",
                field->name);
    return call_start_job(call, &calibrate_job, json_object(), error);
}

static bool check_microphone(const struct call *call, const char *key, struct bs_error *error)
{
    const struct audio_config *audio = &call->lab->config.audio;
    const char *name = bs_json_text(call->arguments, key, NULL);
    int index = name ? config_input_index(audio, name) : -1;
    return (index >= 0 && (size_t)index < audio->microphone_count) ||
           bs_fail(error, BS_RANGE, "%s: '%s' is not a configured microphone", key,
                   name ? name : "");
}

/* Each of the other keys belongs to one action. */
static bool check_action(const struct call *call, const char *action, struct bs_error *error)
{
    static const struct {
        const char *key, *action;
        bool required;
    } owners[] = {{"calibrator_db", "level", true},
                  {"calibrator_hz", "level", false},
                  {"seconds", "level", false},
                  {"to", "match", true},
                  {"take", "match", true},
                  {"swapped", "match", false},
                  {"full_scale_dbu", "response", false}};
    const json_t *given = call->arguments;
    for (size_t i = 0; i < BS_COUNT(owners); i++) {
        bool owned = strcmp(owners[i].action, action) == 0;
        if (json_object_get(given, owners[i].key) ? !owned : owned && owners[i].required)
            return bs_fail(error, BS_USAGE, "%s: %s for %s", owners[i].key,
                           owned ? "needed" : "only", owners[i].action);
    }
    if (json_equal(json_object_get(given, "name"), json_object_get(given, "to")))
        return bs_fail(error, BS_USAGE, "to: must be another microphone");
    if (json_equal(json_object_get(given, "take"), json_object_get(given, "swapped")))
        return bs_fail(error, BS_USAGE, "swapped: must be another take");
    return check_microphone(call, "name", error) &&
           (!json_object_get(given, "to") || check_microphone(call, "to", error));
}

static bool microphone(struct call *call, struct bs_error *error)
{
    const char *action = bs_json_text(call->arguments, "action", "");
    if (!check_action(call, action, error))
        return false;
    json_t *response = NULL;
    if (strcmp(action, "response") == 0 && (!(response = call_attachment(call, error)) ||
                                            !bs_calibration_check_curve(response, error))) {
        json_decref(response);
        return false;
    }
    json_t *arguments = json_deep_copy(call->arguments);
    json_object_del(arguments, "key");
    json_object_set_new(arguments, "response", response);
    return call_start_job(call, strcmp(action, "level") ? &microphone_job : &level_job, arguments,
                          error);
}

static bool acknowledge(struct call *call, struct bs_error *error)
{
    char *asker = call_asker(call);
    json_t *request = json_deep_copy(call->arguments);
    json_object_set_new(request, "by", bs_json_string(asker));
    free(asker);
    json_t *ids = store_acknowledge(call->lab->store, request, error);
    if (!ids)
        return false;
    call_answer(call, json_pack("{so}", "acknowledged", ids));
    keeper_refresh(call->lab->keeper);
    return json_array_size(ids) || !json_object_get(call->arguments, "alarm") ||
           bs_fail(error, BS_NOT_FOUND,
                   "alarm: there is no such alarm, or it is acknowledged already");
}

static const struct field attach_fields[] = {
    {"text", FIELD_TEXT, .least = 1, .most = BS_MOST_LINE_BYTES, .required = true},
    {"offset", FIELD_INTEGER, .least = 0, .most = MOST_ATTACHED_BYTES},
    {0},
};
static const struct field calibrate_fields[] = {{.name = "baseline", .type = FIELD_FLAG}, {0}};
static const struct field microphone_fields[] = {
    {"action", FIELD_CHOICE, .choices = "level|response|match|forget", .required = true},
    {"name", FIELD_TEXT, .least = 1, .most = 32, .required = true},
    {"calibrator_db", FIELD_NUMBER, .least = 70, .most = 140},
    {"calibrator_hz", FIELD_NUMBER, .least = 100, .most = 3000},
    {"seconds", FIELD_NUMBER, .least = 0.5, .most = 30},
    {"full_scale_dbu", FIELD_NUMBER, .least = -80, .most = 40},
    {"to", FIELD_TEXT, .least = 1, .most = 32},
    {FIELD_ID("take")},
    {FIELD_ID("swapped")},
    {0},
};
static const struct field acknowledge_fields[] = {
    {FIELD_ID("alarm")}, {"note", FIELD_TEXT, .least = 0, .most = 1000}, {0}};

const struct command calibration_commands[] = {
    {"calibrate",
     "start a job that checks the rig, or approves it as the baseline",
     ROLE_CONTROL,
     IN_TRANSACTION,
     calibrate,
     {calibrate_fields, baseline_fields}},
    {"microphone",
     "start a job that changes a microphone's calibration",
     ROLE_CONTROL,
     IN_TRANSACTION,
     microphone,
     {microphone_fields}},
    {"acknowledge",
     "acknowledge one alarm, or all",
     ROLE_CONTROL,
     IN_TRANSACTION,
     acknowledge,
     {acknowledge_fields}},
    {"attach",
     "hold JSON that is too long for a line, for a later request",
     ROLE_CONTROL,
     ON_QUERY,
     attach,
     {attach_fields}},
    {0},
};
