#include "formats/scan/calibration.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

static bool is_between(const json_t *value, double least, double most)
{
    return json_is_number(value) && json_number_value(value) >= least &&
           json_number_value(value) <= most;
}

static bool check_optional(const json_t *object, const char *key, double least, double most,
                           struct bs_error *error)
{
    const json_t *value = json_object_get(object, key);
    return !value || is_between(value, least, most) ||
           bs_fail(error, BS_BAD_DATA, "%s is not a number from %g to %g", key, least, most);
}

bool bs_calibration_check_curve(const json_t *curve, struct bs_error *error)
{
    const json_t *frequencies = json_object_get(curve, "frequency_hz");
    const json_t *gains = json_object_get(curve, "gain_db");
    const json_t *phases = json_object_get(curve, "phase_deg");
    size_t rows = json_array_size(frequencies);
    if (rows < 2 || rows > BS_MOST_CURVE_ROWS || json_array_size(gains) != rows ||
        (phases && json_array_size(phases) != rows))
        return bs_fail(error, BS_BAD_DATA,
                       "a curve needs frequency_hz and gain_db, of one length from 2 to %d",
                       BS_MOST_CURVE_ROWS);
    double least_hz = 0;
    for (size_t i = 0; i < rows; i++) {
        if (!is_between(json_array_get(frequencies, i), least_hz, 1e7) ||
            !is_between(json_array_get(gains, i), -BS_MOST_CURVE_DB, BS_MOST_CURVE_DB) ||
            (phases && !is_between(json_array_get(phases, i), -1e7, 1e7)))
            return bs_fail(error, BS_BAD_DATA,
                           "row %zu of a curve is out of order, or out of range", i + 1);
        least_hz = nextafter(json_number_value(json_array_get(frequencies, i)), INFINITY);
    }
    return check_optional(curve, "skew_us", -1e4, 1e4, error);
}

static bool check_microphone(const json_t *microphone, struct bs_error *error)
{
    const json_t *response = json_object_get(microphone, "response");
    const json_t *match = json_object_get(microphone, "match");
    if (!json_is_object(microphone) || (match && !bs_json_text(match, "to", NULL)))
        return bs_fail(error, BS_BAD_DATA, "not a JSON object, or its match names no microphone");
    return check_optional(microphone, "pa_per_full_scale", 1e-6, 1e9, error) &&
           check_optional(json_object_get(microphone, "calibrator"), "frequency_hz", 1, 1e5,
                          error) &&
           (!response || bs_calibration_check_curve(response, error)) &&
           (!match || bs_calibration_check_curve(match, error));
}

bool bs_calibration_check_microphones(json_t *microphones, struct bs_error *error)
{
    const char *name;
    json_t *microphone;
    json_object_foreach (microphones, name, microphone)
        if (!check_microphone(microphone, error)) {
            bs_error_prefix(error, "%s", name);
            return false;
        }
    return true;
}

static bool check_entry(const json_t *entry, struct bs_error *error)
{
    json_t *microphones = json_object_get(entry, "microphones");
    const json_t *positions = json_object_get(entry, "positions_mm");
    bool ok = json_is_object(microphones) && json_is_array(positions);
    for (size_t i = 0; ok && i < json_array_size(positions); i++)
        ok = json_is_number(json_array_get(positions, i));
    if (!ok)
        return bs_fail(error, BS_BAD_DATA, "each entry needs microphones and positions_mm");
    return bs_calibration_check_microphones(microphones, error);
}

bool bs_calibration_check_list(const json_t *calibrations, struct bs_error *error)
{
    bool ok =
        !calibrations || json_is_array(calibrations) || bs_fail(error, BS_BAD_DATA, "not an array");
    for (size_t i = 0; ok && i < json_array_size(calibrations); i++)
        ok = check_entry(json_array_get(calibrations, i), error);
    if (!ok)
        bs_error_prefix(error, "calibrations");
    return ok;
}

const json_t *bs_calibration_standard(const json_t *microphones, const char *name)
{
    const json_t *match = json_object_get(json_object_get(microphones, name), "match");
    return json_object_get(microphones, bs_json_text(match, "to", name));
}

bool bs_calibration_unmatch(json_t *microphones, const char *name)
{
    bool any = false;
    const char *each;
    json_t *microphone;
    json_object_foreach (microphones, each, microphone) {
        const char *to = bs_json_text(json_object_get(microphone, "match"), "to", NULL);
        if (to && (strcmp(to, name) == 0 || strcmp(each, name) == 0))
            any |= json_object_del(microphone, "match") == 0;
    }
    return any;
}

bool bs_calibration_has_level(const json_t *microphones, const char *name)
{
    return json_object_get(bs_calibration_standard(microphones, name), "pa_per_full_scale");
}

static double number_at(const json_t *object, const char *key, size_t index)
{
    return json_number_value(json_array_get(json_object_get(object, key), index));
}

struct bs_gain_curve bs_calibration_curve(const json_t *values)
{
    struct bs_gain_curve curve = {.count = json_array_size(json_object_get(values, "frequency_hz")),
                                  .delay_s = 1e-6 * bs_json_number(values, "skew_us", 0)};
    curve.points = bs_alloc(curve.count, sizeof *curve.points);
    for (size_t i = 0; i < curve.count; i++)
        curve.points[i] = (struct bs_gain_point){number_at(values, "frequency_hz", i),
                                                 number_at(values, "gain_db", i),
                                                 number_at(values, "phase_deg", i)};
    return curve;
}
