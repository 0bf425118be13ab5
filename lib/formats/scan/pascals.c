#include "formats/scan/pascals.h"

#include "base/memory.h"
#include "formats/scan/calibration.h"

#include <math.h>

static const double same_position_mm = 0.0005;

/* A sound with its calibration, and the names of its channels. */
struct part {
    struct bs_sound *sound;
    json_t *microphones, *names;
};

/* The calibrator fixes the level at its own frequency, so a response gives only the shape. */
static struct bs_corrector *new_corrector(const json_t *microphones, const char *name,
                                          bool with_level, const struct bs_sound *sound)
{
    const json_t *standard = bs_calibration_standard(microphones, name);
    struct bs_gain_curve curves[] = {
        bs_calibration_curve(json_object_get(standard, "response")),
        bs_calibration_curve(json_object_get(json_object_get(microphones, name), "match"))};
    double level_hz = bs_json_number(json_object_get(standard, "calibrator"), "frequency_hz", 1000);
    double scale = cabs(bs_gain_curve_at(&curves[0], level_hz)) *
                   (with_level ? bs_json_number(standard, "pa_per_full_scale", 1) : 1);
    struct bs_corrector *corrector =
        bs_corrector_new(sound->frames, sound->rate_hz, scale, curves,
                         curves[0].count + curves[1].count ? BS_COUNT(curves) : 0);
    free(curves[0].points);
    free(curves[1].points);
    return corrector;
}

static void apply(struct bs_pascals *pascals, json_t *microphones, json_t *name,
                  const struct bs_sound *sound, size_t channel)
{
    if (!microphones || !json_is_string(name))
        return;
    json_t *use = json_pack("[OOIi]", microphones, name, (json_int_t)sound->frames, sound->rate_hz);
    if (!json_equal(use, pascals->last_use)) {
        bs_corrector_free(pascals->corrector);
        pascals->corrector =
            new_corrector(microphones, json_string_value(name), pascals->with_level, sound);
    }
    json_decref(pascals->last_use);
    pascals->last_use = use;
    bs_corrector_run(pascals->corrector, bs_sound_channel(sound, channel));
}

void bs_pascals_clear(struct bs_pascals *pascals)
{
    bs_corrector_free(pascals->corrector);
    json_decref(pascals->last_use);
}

static bool has_level(struct part part, size_t channel)
{
    return bs_calibration_has_level(part.microphones,
                                    json_string_value(json_array_get(part.names, channel)));
}

/* The one rule for the unit. */
static bool have_levels(const struct part *parts, size_t count)
{
    bool all = count > 0;
    for (const struct part *part = parts; part < parts + count; part++) {
        all &= json_array_size(part->names) == part->sound->channels;
        for (size_t channel = 0; channel < part->sound->channels; channel++)
            all &= has_level(*part, channel);
    }
    return all;
}

/* Going channel by channel lets neighbours share a filter. */
static bool correct(const struct part *parts, size_t count)
{
    struct bs_pascals pascals = {.with_level = have_levels(parts, count)};
    size_t channels = 0;
    for (const struct part *part = parts; part < parts + count; part++)
        channels = BS_MAX(channels, part->sound->channels);
    for (size_t channel = 0; channel < channels; channel++)
        for (const struct part *part = parts; part < parts + count; part++)
            if (channel < part->sound->channels)
                apply(&pascals, part->microphones, json_array_get(part->names, channel),
                      part->sound, channel);
    bs_pascals_clear(&pascals);
    return pascals.with_level;
}

bool bs_pascals_of_sound(json_t *microphones, json_t *names, struct bs_sound *sound)
{
    return correct(&(struct part){sound, microphones, names}, 1);
}

/* The microphones of the calibration that holds at a position, or with NaN at the reference. */
static json_t *microphones_at(const json_t *calibrations, double position_mm)
{
    for (size_t i = 0; i < json_array_size(calibrations); i++) {
        const json_t *entry = json_array_get(calibrations, i);
        const json_t *positions = json_object_get(entry, "positions_mm");
        bool holds = isnan(position_mm) && bs_json_flag(entry, "reference");
        for (size_t k = 0; !holds && k < json_array_size(positions); k++)
            holds = fabs(json_number_value(json_array_get(positions, k)) - position_mm) <
                    same_position_mm;
        if (holds)
            return json_object_get(entry, "microphones");
    }
    return NULL;
}

/* The reference point comes after the positions. */
static struct part part_of(struct bs_scan *scan, size_t index)
{
    bool reference = index == scan->point_count;
    return (struct part){
        reference ? &scan->reference : &scan->points[index].ir,
        microphones_at(json_object_get(scan->details, "calibrations"),
                       reference ? NAN : scan->points[index].position_mm),
        json_object_get(scan->details, reference ? "reference_microphones" : "microphones")};
}

static struct part *parts_of(struct bs_scan *scan, size_t *count)
{
    *count = scan->point_count + (scan->reference.frames > 0);
    struct part *parts = bs_alloc(*count, sizeof *parts);
    for (size_t i = 0; i < *count; i++)
        parts[i] = part_of(scan, i);
    return parts;
}

struct bs_pascals bs_pascals_start(struct bs_scan *outline)
{
    size_t count;
    struct part *parts = parts_of(outline, &count);
    struct bs_pascals pascals = {.with_level = have_levels(parts, count)};
    free(parts);
    return pascals;
}

void bs_pascals_of_probe(struct bs_pascals *pascals, const struct bs_scan *outline,
                         double position_mm, const struct bs_sound *sound)
{
    const char *names = isnan(position_mm) ? "reference_microphones" : "microphones";
    apply(pascals, microphones_at(json_object_get(outline->details, "calibrations"), position_mm),
          json_array_get(json_object_get(outline->details, names), 0), sound, 0);
}

/* Pascals have the calibration 1, so that no reader can apply it twice. */
static void mark_applied(json_t *details)
{
    json_t *calibrations = json_object_get(details, "calibrations"), *microphone;
    if (!json_object_get(details, "applied_calibrations"))
        json_object_set_new(details, "applied_calibrations", json_deep_copy(calibrations));
    json_object_set_new(details, "unit", json_string("pascal"));
    const char *name;
    for (size_t i = 0; i < json_array_size(calibrations); i++)
        json_object_foreach (json_object_get(json_array_get(calibrations, i), "microphones"), name,
                             microphone) {
            json_object_clear(microphone);
            json_object_set_new(microphone, "pa_per_full_scale", json_real(1));
        }
}

bool bs_pascals_of_scan(struct bs_scan *scan, struct bs_warnings *warnings)
{
    size_t count;
    struct part *parts = parts_of(scan, &count);
    const char *lacking = NULL;
    bool some_level = false;
    for (size_t i = 0; i < count; i++) {
        some_level |= has_level(parts[i], 0);
        for (size_t channel = 0; !lacking && channel < json_array_size(parts[i].names); channel++)
            if (!has_level(parts[i], channel))
                lacking = json_string_value(json_array_get(parts[i].names, channel));
    }
    bool calibrated = correct(parts, count);
    free(parts);
    if (calibrated)
        mark_applied(scan->details);
    else if (some_level)
        bs_warnings_add(
            warnings,
            "some of the scan's sounds%s%s have no calibrated level, so no calibration is used",
            lacking ? " from " : "", lacking ? lacking : "");
    return calibrated;
}

bool bs_pascals_has_matched(const struct bs_scan *scan, size_t channel)
{
    const json_t *applied = json_object_get(scan->details, "applied_calibrations");
    const json_t *names = json_object_get(scan->details, "microphones");
    const char *first = json_string_value(json_array_get(names, 0));
    const char *second = json_string_value(json_array_get(names, channel));
    bool matched = first && second;
    for (size_t i = 0; matched && i < scan->point_count; i++) {
        const json_t *microphones =
            microphones_at(applied ? applied : json_object_get(scan->details, "calibrations"),
                           scan->points[i].position_mm);
        const json_t *standard = bs_calibration_standard(microphones, first);
        matched = standard && standard == bs_calibration_standard(microphones, second);
    }
    return matched;
}
