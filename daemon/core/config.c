#include "daemon/core/config.h"

#include "base/memory.h"
#include "daemon/core/config_file.h"
#include "proto/socket.h"

#include <math.h>
#include <string.h>

#define TEXT(field_name, most_bytes) .name = (field_name), .least = 1, .most = (most_bytes)
#define GROUP(field_name, table) .name = (field_name), .type = FIELD_GROUP, .members = (table)
#define TEXT_OF(owner, member, most_bytes) FIELD_OF(owner, member), .least = 1, .most = (most_bytes)
#define NUMBER_OF(owner, member, from, to) FIELD_OF(owner, member), .least = (from), .most = (to)

static const struct field tls_fields[] = {
    {TEXT_OF(tls_config, address, 300), .required = true},
    {TEXT("certificate", 4000), .required = true},
    {TEXT("key", 4000), .required = true},
    {0},
};

static const struct field listen_fields[] = {
    {TEXT("socket", 4000)},
    {TEXT_OF(config, tcp, 300)},
    {GROUP("tls", tls_fields)},
    {NUMBER_OF(config, idle_s, 1, 1e6)},
    {0},
};

static const struct field microphone_fields[] = {
    {TEXT_OF(input_config, name, 32), .required = true},
    {TEXT_OF(input_config, port, 300), .required = true},
    {FIELD_OF(input_config, own_clock)},
    {0},
};

static const struct field audio_fields[] = {
    {TEXT_OF(audio_config, server, 60)},
    {TEXT_OF(audio_config, client, 40)},
    {TEXT_OF(audio_config, speaker, 300), .required = true},
    {"microphones", FIELD_LIST, 1, MOST_MICROPHONES, true, .members = microphone_fields},
    {TEXT_OF(audio_config, reference, 32)},
    {TEXT_OF(audio_config, loopback, 300)},
    {TEXT_OF(audio_config, loopback_send, 300)},
    {NUMBER_OF(audio_config, ceiling_db, LEAST_LEVEL_DB, 0)},
    {0},
};

static const struct field quality_fields[] = {
    {NUMBER_OF(bs_quality_limits, min_snr_db, 20, 150)},
    {NUMBER_OF(bs_quality_limits, max_disagreement_db, -120, 0)},
    {NUMBER_OF(bs_quality_limits, max_residue_db, -120, 0)},
    {0},
};

static const struct field stage_fields[] = {
    {TEXT("device", 4000), .required = true},
    {FIELD_OF(stage_config, axis), .choices = "X|Y|Z"},
    {FIELD_OF(stage_config, inward), .choices = "negative|positive"},
    {NUMBER_OF(stage_config, min_mm, -MOST_POSITION_MM, MOST_POSITION_MM), .required = true},
    {NUMBER_OF(stage_config, max_mm, -MOST_POSITION_MM, MOST_POSITION_MM), .required = true},
    {NUMBER_OF(stage_config, rim_machine_mm, -MOST_POSITION_MM, MOST_POSITION_MM)},
    {NUMBER_OF(stage_config, feed_mm_min, 1, 100000)},
    {NUMBER_OF(stage_config, backlash_mm, 0, 50)},
    {NUMBER_OF(stage_config, settle_ms, 0, 60000)},
    {0},
};

static const struct field calibration_fields[] = {
    {TEXT_OF(calibration_config, at, 20)},
    {NUMBER_OF(calibration_config, window_minutes, 0.02, 720)},
    {TEXT("hook", 4000)},
    {NUMBER_OF(calibration_config, max_gain_db, 0.01, 100)},
    {NUMBER_OF(calibration_config, max_phase_deg, 0.1, 180)},
    {NUMBER_OF(calibration_config, max_delay_samples, 0.01, 1e6)},
    {NUMBER_OF(calibration_config, max_skew_samples, 0.01, 1e6)},
    {NUMBER_OF(calibration_config, max_drift_ppm, 0.01, 1e4)},
    {NUMBER_OF(calibration_config, max_noise_rise_db, 0.1, 200)},
    {NUMBER_OF(calibration_config, max_distortion_rise_db, 0.1, 200)},
    {NUMBER_OF(calibration_config, max_warming_k, 0.1, 20)},
    {0},
};

static const struct config defaults = {
    .idle_s = 3600,
    .audio = {.client = "borescand", .ceiling_db = -6},
    .stage = {.rim_machine_mm = NAN, .feed_mm_min = 500, .settle_ms = 200},
    .quality = {.min_snr_db = 40, .max_disagreement_db = -40, .max_residue_db = -30},
    .calibration = {.window_minutes = 120,
                    .max_gain_db = 0.5,
                    .max_phase_deg = 5,
                    .max_delay_samples = 0.5,
                    .max_skew_samples = 0.25,
                    .max_drift_ppm = 2,
                    .max_noise_rise_db = 6,
                    .max_distortion_rise_db = 6,
                    .max_warming_k = 10},
};

static const struct field top_fields[] = {
    {TEXT("database", 4000), .required = true},
    {GROUP("listen", listen_fields)},
    {GROUP("audio", audio_fields), .required = true},
    {GROUP("measure", settings_fields)},
    {GROUP("quality", quality_fields)},
    {GROUP("stage", stage_fields)},
    {GROUP("calibration", calibration_fields)},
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

bool config_share_clock(const struct input_config *one, const struct input_config *other)
{
    return one->own_clock == other->own_clock &&
           (!one->own_clock || strncmp(one->port, other->port, strcspn(one->port, ":") + 1) == 0);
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
    if (!fields_read(audio_fields, values, audio, error))
        return false;
    if (audio->server && strcmp(audio->server, "default") == 0)
        audio->server = NULL;
    size_t index;
    json_t *microphone;
    json_array_foreach (json_object_get(values, "microphones"), index, microphone) {
        if (!fields_read(microphone_fields, microphone, &audio->inputs[index], error))
            return false;
        const char *name = audio->inputs[index].name;
        if (config_input_index(audio, name) >= 0 || !strcmp(name, LOOPBACK_NAME) ||
            !strcmp(name, EXCITATION_NAME) || strpbrk(name, ",:"))
            return bs_fail(error, BS_BAD_DATA, "audio.microphones: the name '%s' is %s", name,
                           strpbrk(name, ",:") ? "not allowed, because it contains ',' or ':'"
                                               : "taken");
        audio->microphone_count = ++audio->input_count;
    }
    if (audio->reference && config_input_index(audio, audio->reference) < 1)
        return bs_fail(error, BS_BAD_DATA,
                       "audio.reference: '%s' must name a microphone other than "
                       "the first, which is the probe",
                       audio->reference);

    if (audio->loopback)
        audio->inputs[audio->input_count++] =
            (struct input_config){.name = LOOPBACK_NAME, .port = audio->loopback};
    return audio->loopback || !audio->loopback_send ||
           bs_fail(error, BS_BAD_DATA, "audio.loopback_send: needs audio.loopback");
}

static bool read_stage(const char *path, const json_t *values, struct stage_config *stage,
                       struct bs_error *error)
{
    if (!values)
        return true;
    stage->device = path_beside(path, bs_json_text(values, "device", ""));
    return fields_read(stage_fields, values, stage, error) &&
           (stage->min_mm < stage->max_mm ||
            bs_fail(error, BS_BAD_DATA, "stage.max_mm: must be above stage.min_mm"));
}

static bool check_address(const char *key, const char *address, struct bs_error *error)
{
    return !address || bs_socket_is_tcp(address) ||
           bs_fail(error, BS_BAD_DATA,
                   "%s: '%s' is not like 192.168.1.20:5025, 0.0.0.0:5025 or [::]:5025", key,
                   address);
}

static bool read_lan(const char *path, const json_t *values, struct config *config,
                     struct bs_error *error)
{
    const json_t *tls = json_object_get(values, "tls");
    if (tls) {
        config->tls.certificate = path_beside(path, bs_json_text(tls, "certificate", ""));
        config->tls.key = path_beside(path, bs_json_text(tls, "key", ""));
    }
    return fields_read(listen_fields, values, config, error) &&
           (!tls || fields_read(tls_fields, tls, &config->tls, error)) &&
           check_address("listen.tcp", config->tcp, error) &&
           check_address("listen.tls.address", config->tls.address, error);
}

static bool read_calibration(const char *path, const json_t *values,
                             struct calibration_config *calibration, struct bs_error *error)
{
    const char *hook = bs_json_text(values, "hook", NULL);
    calibration->hook = hook ? path_beside(path, hook) : NULL;
    if (!fields_read(calibration_fields, values, calibration, error))
        return false;
    calibration->schedule.window_s = (int)lround(60 * calibration->window_minutes);
    return !calibration->at || night_parse_time(calibration->at, &calibration->schedule.at_s) ||
           bs_fail(error, BS_BAD_DATA, "calibration.at: '%s' is not a time like \"03:00\"",
                   calibration->at);
}

static bool read_measure(const json_t *values, struct config *config, struct bs_error *error)
{
    config->measure = settings_usual(&config->audio);
    return settings_choose(&config->measure, config, values, error) ||
           bs_fail(error, BS_BAD_DATA, "measure.%s", error->message);
}

bool config_load(const char *path, struct config *config, struct bs_error *error)
{
    *config = defaults;
    const json_t *values = config->values = config_file_read(path, top_fields, error);
    if (!values)
        return false;
    config->database = path_beside(path, bs_json_text(values, "database", ""));
    const char *socket = bs_json_text(json_object_get(values, "listen"), "socket", NULL);
    config->socket = socket ? path_beside(path, socket) : bs_socket_default_path(error);

    if (config->socket && read_lan(path, json_object_get(values, "listen"), config, error) &&
        read_audio(json_object_get(values, "audio"), &config->audio, error) &&
        read_stage(path, json_object_get(values, "stage"), &config->stage, error) &&
        read_calibration(path, json_object_get(values, "calibration"), &config->calibration,
                         error) &&
        fields_read(quality_fields, json_object_get(values, "quality"), &config->quality, error) &&
        read_measure(json_object_get(values, "measure"), config, error))
        return true;
    bs_error_prefix(error, "%s", path);
    config_clear(config);
    return false;
}

void config_clear(struct config *config)
{
    free(config->database);
    free(config->socket);
    free(config->tls.certificate);
    free(config->tls.key);
    free(config->stage.device);
    free(config->calibration.hook);
    json_decref(config->values);
    *config = (struct config){0};
}
