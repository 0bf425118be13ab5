/* Verbs that calibrate an impedance head, and measure with it. */
#include "daemon/commands/command.h"

#include "base/memory.h"
#include "base/number.h"
#include "bore/network.h"
#include "daemon/jobs/head.h"
#include "daemon/store/heads.h"
#include "formats/head/head_file.h"

#include <math.h>
#include <string.h>

static bool read_numbers(const struct call *call, const char *key, double *values, size_t *count,
                         struct bs_error *error)
{
    char *text = bs_copy_text(bs_json_text(call->arguments, key, "")), *rest = text;
    bool ok = true;
    for (*count = 0; ok && rest; ++*count)
        ok = *count < BS_HEAD_MOST_LOADS && bs_parse_number(strsep(&rest, ","), &values[*count]);
    free(text);
    return ok || bs_fail(error, BS_USAGE, "%s: needs up to %d numbers, with commas between them",
                         key, BS_HEAD_MOST_LOADS);
}

static json_t *read_loads(const struct call *call, struct bs_error *error)
{
    double takes[BS_HEAD_MOST_LOADS], lengths_mm[BS_HEAD_MOST_LOADS], radii_mm[BS_HEAD_MOST_LOADS];
    size_t count = 0, length_count = 0, radius_count = 0;
    bool ok =
        read_numbers(call, "takes", takes, &count, error) &&
        read_numbers(call, "lengths_mm", lengths_mm, &length_count, error) &&
        read_numbers(call, "radii_mm", radii_mm, &radius_count, error) &&
        ((length_count == count && (radius_count == count || radius_count == 1)) ||
         bs_fail(error, BS_USAGE,
                 "takes: give a length for each take, and either one radius or a radius for each"));
    json_t *loads = json_array();
    for (size_t i = 0; ok && i < count; i++) {
        double radius_mm = radii_mm[i % radius_count];
        ok = ((takes[i] >= 1 && takes[i] <= 1e15 && takes[i] == floor(takes[i])) ||
              bs_fail(error, BS_USAGE, "takes: %g is not an id", takes[i])) &&
             bs_head_check_size(&(struct bs_head_load){.listed_length_m = lengths_mm[i] / 1000,
                                                       .radius_m = radius_mm / 1000},
                                error);
        if (ok)
            json_array_append_new(loads,
                                  json_pack("{sI sf sf}", "take", (json_int_t)takes[i], "length_mm",
                                            lengths_mm[i], "radius_mm", radius_mm));
    }
    if (ok)
        return loads;
    error->code = error->code == BS_BAD_DATA ? BS_RANGE : error->code;
    json_decref(loads);
    return NULL;
}

static const struct field name_fields[] = {{FIELD_SCAN_NAME("name"), .required = true}, {0}};
static const struct field air_fields[] = {
    {"celsius", FIELD_NUMBER, .least = BS_AIR_LEAST_CELSIUS, .most = BS_AIR_MOST_CELSIUS},
    {"humidity_percent", FIELD_NUMBER, .least = 0, .most = 100},
    {0},
};

static bool calibrate_head(struct call *call, struct bs_error *error)
{
    json_t *loads = bs_head_check_name(bs_json_text(call->arguments, "name", ""), error)
                        ? read_loads(call, error)
                        : NULL;
    if (!loads)
        return false;
    json_t *arguments = fields_pick(air_fields, call->arguments);
    json_object_set(arguments, "name", json_object_get(call->arguments, "name"));
    json_object_set_new(arguments, "loads", loads);
    json_object_set(arguments, "microphones", json_object_get(call->arguments, "microphones"));
    return call_start_job(call, &head_job, arguments, error);
}

static bool start_with_head(struct call *call, const struct job_kind *kind, struct bs_error *error)
{
    if (!call_answer(call, store_show_head(call->lab->store,
                                           bs_json_text(call->arguments, "head", ""), error)))
        return false;
    json_t *arguments = json_deep_copy(call->arguments);
    json_object_del(arguments, "key");
    return call_start_job(call, kind, arguments, error);
}

/* Its fingerings would be analysed as one instrument. */
static bool check_one_instrument(struct call *call, struct bs_error *error)
{
    const char *name = bs_json_text(call->arguments, "name", ""),
               *instrument = bs_json_text(call->arguments, "instrument", NULL);
    if (!instrument)
        return true;
    struct bs_error none_yet;
    json_t *set = store_show_impedances(call->lab->store, name, &none_yet);
    const json_t *rows = json_object_get(set, "fingerings");
    bool ok = true;
    for (size_t i = 0; ok && i < json_array_size(rows); i++) {
        const char *stored = bs_json_text(json_array_get(rows, i), "instrument", instrument);
        ok = strcmp(stored, instrument) == 0 ||
             bs_fail(error, BS_CONFLICT,
                     "name: '%s' holds impedances of the instrument '%s'; choose another name",
                     name, stored);
    }
    json_decref(set);
    return ok;
}

static bool measure_impedance(struct call *call, struct bs_error *error)
{
    return bs_head_check_name(bs_json_text(call->arguments, "name", ""), error) &&
           check_one_instrument(call, error) &&
           start_with_head(call,
                           json_object_get(call->arguments, "take") ? &impedance_of_take_job
                                                                    : &impedance_job,
                           error);
}

static bool follow_resonances(struct call *call, struct bs_error *error)
{
    return start_with_head(call, &resonances_job, error);
}

static const struct field load_fields[] = {
    {"takes", FIELD_TEXT, .least = 1, .most = 400, .required = true},
    {"lengths_mm", FIELD_TEXT, .least = 1, .most = 400, .required = true},
    {"radii_mm", FIELD_TEXT, .least = 1, .most = 400, .required = true},
    {"microphones", FIELD_TEXT, .least = 1, .most = MOST_NAMES_BYTES},
    {0},
};

static const struct field head_fields[] = {
    {FIELD_SCAN_NAME("head"), .required = true},
    {"radius_mm", FIELD_NUMBER, .least = 0.05, .most = 1000},
    {0},
};

static const struct field impedance_fields[] = {
    {"instrument", FIELD_TEXT, .least = 1, .most = 500},
    {"family", FIELD_CHOICE, .choices = "brass|reed|flute"},
    {"transposition", FIELD_INTEGER, .least = -BS_MOST_TRANSPOSITION,
     .most = BS_MOST_TRANSPOSITION},
    {"fingering", FIELD_TEXT, .least = 1, .most = 63},
    {FIELD_ID("take")},
    {0},
};

static const struct field resonance_fields[] = {
    {"a4_hz", FIELD_NUMBER, .least = 300, .most = 600},
    {.name = "minima", .type = FIELD_FLAG},
    {"patience_s", FIELD_NUMBER, .least = 0.1, .most = 60},
    {0},
};

const struct command head_commands[] = {
    {"calibrate_head",
     "start a job that calibrates an impedance head from stored takes",
     ROLE_CONTROL,
     IN_TRANSACTION,
     calibrate_head,
     {name_fields, air_fields, load_fields}},
    {"impedance",
     "start a job that measures and stores an impedance with a head",
     ROLE_CONTROL,
     IN_TRANSACTION,
     measure_impedance,
     {name_fields, air_fields, head_fields, impedance_fields}},
    {"resonances",
     "start a job that measures the resonances again and again with a head, and stores nothing",
     ROLE_CONTROL,
     IN_TRANSACTION,
     follow_resonances,
     {air_fields, head_fields, resonance_fields}},
    {0},
};
