#include "daemon/core/config.h"

#include "base/memory.h"
#include "daemon/core/config_file.h"
#include "daemon/core/settings.h"
#include "proto/socket.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#define TEXT(field_name, most_bytes) .name = (field_name), .least = 1, .most = (most_bytes)
#define GROUP(field_name, table) .name = (field_name), .type = FIELD_GROUP, .members = (table)
#define NUMBER(field_name, from, to)                                                               \
    .name = (field_name), .type = FIELD_NUMBER, .least = (from), .most = (to)

static const struct field listen_fields[] = {
    {TEXT("socket", 4000)}, {TEXT("tcp", 300)}, {NUMBER("idle_s", 1, 1e6)}, {0}};

static const struct field microphone_fields[] = {
    {TEXT("name", 32), .required = true},
    {TEXT("port", 300), .required = true},
    {0},
};

static const struct field audio_fields[] = {
    {TEXT("server", 60)},
    {TEXT("client", 40)},
    {TEXT("speaker", 300), .required = true},
    {"microphones", FIELD_LIST, 1, MOST_MICROPHONES, true, .members = microphone_fields},
    {TEXT("reference", 32)},
    {TEXT("loopback", 300)},
    {TEXT("loopback_send", 300)},
    {NUMBER("ceiling_db", LEAST_LEVEL_DB, 0)},
    {0},
};

static const struct field quality_fields[] = {
    {NUMBER("min_snr_db", 20, 150)},
    {NUMBER("max_disagreement_db", -120, 0)},
    {NUMBER("max_residue_db", -120, 0)},
    {0},
};

static const struct field stage_fields[] = {
    {TEXT("device", 4000), .required = true},
    {"axis", FIELD_CHOICE, .choices = "X|Y|Z"},
    {"inward", FIELD_CHOICE, .choices = "negative|positive"},
    {NUMBER("min_mm", -MOST_POSITION_MM, MOST_POSITION_MM), .required = true},
    {NUMBER("max_mm", -MOST_POSITION_MM, MOST_POSITION_MM), .required = true},
    {NUMBER("rim_machine_mm", -MOST_POSITION_MM, MOST_POSITION_MM)},
    {NUMBER("feed_mm_min", 1, 100000)},
    {NUMBER("backlash_mm", 0, 50)},
    {NUMBER("settle_ms", 0, 60000)},
    {0},
};

static const struct field top_fields[] = {
    {TEXT("database", 4000), .required = true},
    {GROUP("listen", listen_fields)},
    {GROUP("audio", audio_fields), .required = true},
    {GROUP("measure", settings_fields)},
    {GROUP("quality", quality_fields)},
    {GROUP("stage", stage_fields)},
    {GROUP("calibration", calibration_config_fields)},
    {0},
};

/* Never bare, since SQLite gives names such as ":memory:" a meaning of their own. */
static char *path_beside(const char *config_path, const char *path)
{
    const char *slash = strrchr(config_path, '/');
    if (*path == '/')
        return bs_copy_text(path);
    return slash ? bs_format("%.*s/%s", (int)(slash - config_path), config_path, path)
                 : bs_format("./%s", path);
}

int config_input_index(const struct audio_config *audio, const char *name)
{
    for (size_t i = 0; i < audio->input_count; i++)
        if (strcmp(audio->inputs[i].name, name) == 0)
            return (int)i;
    return -1;
}

static bool read_audio(const json_t *values, struct audio_config *audio, struct bs_error *error)
{
    const char *server = bs_json_text(values, "server", "default");
    *audio = (struct audio_config){
        .server = strcmp(server, "default") ? server : NULL,
        .client = bs_json_text(values, "client", "borescand"),
        .speaker = bs_json_text(values, "speaker", NULL),
        .loopback_send = bs_json_text(values, "loopback_send", NULL),
        .ceiling_db = bs_json_number(values, "ceiling_db", -6),
        .reference = bs_json_text(values, "reference", NULL),
    };
    size_t index;
    json_t *microphone;
    json_array_foreach (json_object_get(values, "microphones"), index, microphone) {
        const char *name = bs_json_text(microphone, "name", "");
        if (config_input_index(audio, name) >= 0 || !strcmp(name, LOOPBACK_NAME) ||
            !strcmp(name, EXCITATION_NAME) || strpbrk(name, ",:"))
            return bs_fail(error, BS_BAD_DATA, "audio.microphones: the name '%s' is %s", name,
                           strpbrk(name, ",:") ? "not to hold ',' or ':'" : "taken");
        audio->inputs[index].name = name;
        audio->inputs[index].port = bs_json_text(microphone, "port", NULL);
        audio->microphone_count = ++audio->input_count;
    }
    if (audio->reference && config_input_index(audio, audio->reference) < 1)
        return bs_fail(error, BS_BAD_DATA,
                       "audio.reference: '%s' must name a microphone other than "
                       "the first, which is the probe",
                       audio->reference);

    const char *loopback = bs_json_text(values, "loopback", NULL);
    if (loopback) {
        audio->inputs[audio->input_count].name = LOOPBACK_NAME;
        audio->inputs[audio->input_count++].port = loopback;
    }
    return loopback || !audio->loopback_send ||
           bs_fail(error, BS_BAD_DATA, "audio.loopback_send: needs audio.loopback");
}

static bool read_stage(const char *path, const json_t *values, struct stage_config *stage,
                       struct bs_error *error)
{
    if (!values)
        return true;
    *stage = (struct stage_config){
        .device = path_beside(path, bs_json_text(values, "device", "")),
        .axis = *bs_json_text(values, "axis", "X"),
        .min_mm = bs_json_number(values, "min_mm", 0),
        .max_mm = bs_json_number(values, "max_mm", 0),
        .rim_machine_mm = bs_json_number(values, "rim_machine_mm", NAN),
        .inward_sign = strcmp(bs_json_text(values, "inward", "negative"), "negative") ? 1 : -1,
        .feed_mm_min = bs_json_number(values, "feed_mm_min", 500),
        .backlash_mm = bs_json_number(values, "backlash_mm", 0),
        .settle_ms = bs_json_number(values, "settle_ms", 200),
    };
    return stage->min_mm < stage->max_mm ||
           bs_fail(error, BS_BAD_DATA, "stage.max_mm: must be above stage.min_mm");
}

static bool read_lan(const json_t *values, struct config *config, struct bs_error *error)
{
    config->tcp = bs_json_text(values, "tcp", NULL);
    config->idle_s = bs_json_number(values, "idle_s", 3600);
    return !config->tcp || bs_socket_is_tcp(config->tcp) ||
           bs_fail(error, BS_BAD_DATA,
                   "listen.tcp: '%s' is not like 192.168.1.20:5025, 0.0.0.0:5025 or [::]:5025",
                   config->tcp);
}

static bool read_calibration(const char *path, const json_t *values,
                             struct calibration_config *calibration, struct bs_error *error)
{
    const char *hook = bs_json_text(values, "hook", NULL);
    calibration->hook = hook ? path_beside(path, hook) : NULL;
    if (hook && access(calibration->hook, X_OK) != 0)
        return bs_fail(error, BS_BAD_DATA,
                       "calibration.hook: %s: %s; give one program's path, with no arguments",
                       calibration->hook, strerror(errno));
    return calibration_config_read(values, calibration, error);
}

static bool check_defaults(const struct config *config, struct bs_error *error)
{
    json_t *settings = settings_choose(config, NULL, error);
    json_decref(settings);
    return settings || bs_fail(error, BS_BAD_DATA, "measure.%s", error->message);
}

bool config_load(const char *path, struct config *config, struct bs_error *error)
{
    *config = (struct config){.values = config_file_read(path, top_fields, error)};
    const json_t *values = config->values;
    if (!values)
        return false;
    const json_t *quality = json_object_get(values, "quality");
    config->quality = (struct bs_quality_limits){
        .min_snr_db = bs_json_number(quality, "min_snr_db", 40),
        .max_disagreement_db = bs_json_number(quality, "max_disagreement_db", -40),
        .max_residue_db = bs_json_number(quality, "max_residue_db", -25),
    };
    config->measure = json_object_get(values, "measure");
    config->database = path_beside(path, bs_json_text(values, "database", ""));
    const char *socket = bs_json_text(json_object_get(values, "listen"), "socket", NULL);
    config->socket = socket ? path_beside(path, socket) : bs_socket_default_path(error);

    if (config->socket && read_lan(json_object_get(values, "listen"), config, error) &&
        read_audio(json_object_get(values, "audio"), &config->audio, error) &&
        read_stage(path, json_object_get(values, "stage"), &config->stage, error) &&
        read_calibration(path, json_object_get(values, "calibration"), &config->calibration,
                         error) &&
        check_defaults(config, error))
        return true;
    bs_error_prefix(error, "%s", path);
    config_clear(config);
    return false;
}

void config_clear(struct config *config)
{
    free(config->database);
    free(config->socket);
    free(config->stage.device);
    free(config->calibration.hook);
    json_decref(config->values);
    *config = (struct config){0};
}
