#include "clients/common/stored.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/progress.h"
#include "client/transfer.h"
#include "clients/common/pressure.h"
#include "proto/json.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

static const double same_position_mm = 0.0005;

static int64_t find_point(struct bs_client *client, const struct item *item, struct bs_error *error)
{
    json_t *points = bs_client_list(client, "points", item_key(item), error);
    if (!points)
        return 0;
    int64_t id = 0;
    double nearest_mm = INFINITY;
    for (size_t i = 0; i < json_array_size(points); i++) {
        const json_t *point = json_array_get(points, i);
        double position_mm = bs_json_number(point, "position_mm", INFINITY);
        double distance_mm = fabs(position_mm - item->position_mm);
        if (distance_mm < fabs(nearest_mm - item->position_mm))
            nearest_mm = position_mm;
        if (item->is_reference ? bs_json_flag(point, "reference") : distance_mm < same_position_mm)
            id = bs_json_integer(json_array_get(json_object_get(point, "irs"), 0), "id", 0);
    }
    json_decref(points);
    if (!id && (item->is_reference || isinf(nearest_mm)))
        bs_error_set(error, BS_NOT_FOUND, "%s: the scan has no such point", item->operand);
    else if (!id)
        bs_error_set(error, BS_NOT_FOUND, "%s: the scan has no such point; the nearest is at %g mm",
                     item->operand, nearest_mm);
    return id;
}

static json_t *show_fingering(struct bs_client *client, const struct item *item,
                              struct bs_error *error)
{
    json_t *set = bs_client_call(client, "show", item_key(item), error);
    const json_t *rows = json_object_get(set, "fingerings");
    struct item found = {.kind = ITEM_IMPEDANCE};
    for (size_t i = 0; i < json_array_size(rows); i++)
        if (bs_json_is(json_array_get(rows, i), "fingering", item->fingering))
            found.id = bs_json_integer(json_array_get(rows, i), "id", 0);
    if (set && !found.id)
        bs_error_set(error, BS_NOT_FOUND,
                     "impedance:%s has no fingering '%s'; borescan show lists them", item->name,
                     item->fingering);
    json_decref(set);
    return found.id ? bs_client_call(client, "show", item_key(&found), error) : NULL;
}

json_t *stored_show(struct bs_client *client, const struct item *item, struct bs_error *error)
{
    if (item->kind == ITEM_IMPEDANCES && item->fingering)
        return show_fingering(client, item, error);
    if (item->kind != ITEM_POINT)
        return bs_client_call(client, "show", item_key(item), error);
    struct item ir = {.kind = ITEM_IR, .id = find_point(client, item, error)};
    return ir.id ? bs_client_call(client, "show", item_key(&ir), error) : NULL;
}

bool stored_check_verdict(const struct item *item, const json_t *shown, bool allow_bad,
                          struct bs_error *error)
{
    const char *verdict = bs_json_text(shown, "verdict", "");
    const char *cause = bs_json_text(shown, "cause", verdict);
    if (!strcmp(verdict, "good") || !strcmp(verdict, "imported") || !strcmp(verdict, "derived"))
        return true;
    if (allow_bad)
        bs_warn("%s is bad: %s", item->operand, cause);
    return allow_bad ||
           bs_fail(error, BS_BAD_TAKE, "%s is bad: %s; to use it anyway, add --allow-bad",
                   item->operand, cause);
}

bool stored_download(struct bs_client *client, const json_t *irs, int64_t rate_hz,
                     struct bs_sound *sound, struct bs_error *error)
{
    size_t frames = 0;
    for (size_t i = 0; i < json_array_size(irs); i++)
        frames = BS_MAX(frames, (size_t)bs_json_integer(json_array_get(irs, i), "frames", 0));
    *sound = bs_sound_make(frames, json_array_size(irs), (int)rate_hz);
    for (size_t i = 0; i < sound->channels; i++) {
        const json_t *ir = json_array_get(irs, i);
        if (!bs_client_download(client, json_pack("{sO}", "id", json_object_get(ir, "id")),
                                bs_sound_channel(sound, i),
                                (size_t)bs_json_integer(ir, "frames", 0), error)) {
            bs_sound_clear(sound);
            return false;
        }
    }
    return true;
}

json_t *stored_load_ir(struct bs_client *client, const struct item *item, bool allow_bad,
                       struct bs_sound *sound, struct bs_error *error)
{
    json_t *shown = stored_show(client, item, error), *irs = json_pack("[O?]", shown);
    bool ok = shown && stored_check_verdict(item, shown, allow_bad, error) &&
              stored_download(client, irs, bs_json_integer(shown, "rate_hz", 0), sound, error);
    json_decref(irs);
    if (ok)
        return shown;
    json_decref(shown);
    return NULL;
}

static int by_position(const void *one, const void *other)
{
    double one_mm = ((const struct bs_scan_point *)one)->position_mm;
    double other_mm = ((const struct bs_scan_point *)other)->position_mm;
    return (one_mm > other_mm) - (one_mm < other_mm);
}

static json_t *microphones_of(const json_t *point)
{
    json_t *names = json_array();
    const json_t *irs = json_object_get(point, "irs");
    for (size_t i = 0; i < json_array_size(irs); i++)
        json_array_append(names, json_object_get(json_array_get(irs, i), "microphone"));
    return names;
}

static void note_layout(json_t *details, const json_t *point)
{
    json_object_set_new(details, "microphones", microphones_of(point));
    json_object_set(details, "rate_hz", json_object_get(point, "rate_hz"));
    json_object_set(details, "origin_samples", json_object_get(point, "origin_samples"));
}

/* What the point's take said of itself and of the probe, unless that is nothing. */
static void note_take(json_t *takes, const json_t *point)
{
    const json_t *probe = json_array_get(json_object_get(point, "irs"), 0);
    json_t *warnings = json_object_get(point, "warnings"),
           *low_hz = json_object_get(probe, "usable_low_hz");
    if (low_hz || json_array_size(warnings))
        json_array_append_new(takes, json_pack("{sO sO* sO* sO*}", "position_mm",
                                               json_object_get(point, "position_mm"), "warnings",
                                               warnings, "usable_low_hz", low_hz, "usable_high_hz",
                                               json_object_get(probe, "usable_high_hz")));
}

/* With no client, each sound gets its shape and no samples. */
static bool load_points(struct bs_client *client, const json_t *points, struct bs_scan *scan,
                        struct bs_error *error)
{
    scan->points = bs_alloc(json_array_size(points), sizeof *scan->points);
    json_t *takes = json_array();
    json_object_set_new(scan->details, "takes", takes);
    for (size_t i = 0; i < json_array_size(points); i++) {
        const json_t *point = json_array_get(points, i);
        struct bs_sound *sound = &scan->reference;
        note_take(takes, point);
        if (client)
            bs_progress("fetching the scan", (double)i, (double)json_array_size(points));
        if (!bs_json_flag(point, "reference")) {
            scan->points[scan->point_count].position_mm = bs_json_number(point, "position_mm", 0);
            sound = &scan->points[scan->point_count++].ir;
            note_layout(scan->details, point);
        } else {
            json_object_set_new(scan->details, "reference_microphones", microphones_of(point));
        }
        const json_t *irs = json_object_get(point, "irs");
        *sound = (struct bs_sound){.frames =
                                       (size_t)bs_json_integer(json_array_get(irs, 0), "frames", 0),
                                   .channels = json_array_size(irs)};
        if (client &&
            !stored_download(client, irs, bs_json_integer(point, "rate_hz", 0), sound, error))
            return false;
    }
    qsort(scan->points, scan->point_count, sizeof *scan->points, by_position);
    return true;
}

bool stored_outline_scan(struct bs_client *client, const json_t *points, struct bs_scan *outline,
                         struct bs_error *error)
{
    *outline = (struct bs_scan){.details = json_object()};
    return load_points(NULL, points, outline, error) &&
           pressure_list_calibrations(client, points, outline->details, error);
}

bool stored_load_scan(struct bs_client *client, const struct item *item, struct bs_scan *scan,
                      struct bs_error *error)
{
    *scan = (struct bs_scan){.details = stored_show(client, item, error)};
    json_t *points = scan->details ? bs_client_list(client, "points", item_key(item), error) : NULL;
    bool ok = points && load_points(client, points, scan, error) &&
              pressure_list_calibrations(client, points, scan->details, error) &&
              (scan->point_count ||
               bs_fail(error, BS_NOT_FOUND, "%s: has no positions yet", item->operand));
    json_decref(points);
    if (!ok) {
        bs_scan_clear(scan);
        return false;
    }
    if (!bs_json_flag(scan->details, "complete"))
        bs_warn("%s: %" PRId64 " of its %" PRId64 " positions are missing", item->operand,
                bs_json_integer(scan->details, "missing", 0),
                bs_json_integer(scan->details, "planned", 0));
    json_object_del(scan->details, "id");
    json_object_set_new(scan->details, "unit", json_string("full_scale"));
    return true;
}
