#include "daemon/core/config_calibration.h"

#include "proto/json.h"

#include <math.h>

const struct field calibration_config_fields[] = {
    {"at", FIELD_TEXT, .least = 1, .most = 20},
    {"window_minutes", FIELD_NUMBER, .least = 0.02, .most = 720},
    {"hook", FIELD_TEXT, .least = 1, .most = 4000},
    {"max_gain_db", FIELD_NUMBER, .least = 0.01, .most = 100},
    {"max_phase_deg", FIELD_NUMBER, .least = 0.1, .most = 180},
    {"max_delay_samples", FIELD_NUMBER, .least = 0.01, .most = 1e6},
    {"max_skew_samples", FIELD_NUMBER, .least = 0.01, .most = 1e6},
    {"max_drift_ppm", FIELD_NUMBER, .least = 0.01, .most = 1e4},
    {"max_noise_rise_db", FIELD_NUMBER, .least = 0.1, .most = 200},
    {"max_distortion_rise_db", FIELD_NUMBER, .least = 0.1, .most = 200},
    {"max_warming_k", FIELD_NUMBER, .least = 0.1, .most = 20},
    {0},
};

bool calibration_config_read(const json_t *values, struct calibration_config *config,
                             struct bs_error *error)
{
    config->values = values;
    config->at = bs_json_text(values, "at", NULL);
    config->schedule.window_s = (int)lround(60 * bs_json_number(values, "window_minutes", 120));
    return !config->at || night_parse_time(config->at, &config->schedule.at_s) ||
           bs_fail(error, BS_BAD_DATA, "calibration.at: '%s' is not a time like \"03:00\"",
                   config->at);
}
