/* Verbs that check and delete what is stored. */
#include "daemon/commands/command.h"

#include "daemon/jobs/upkeep.h"
#include "daemon/store/upkeep.h"

#include <string.h>
#include <time.h>

bool call_start_upkeep(struct call *call, const struct job_kind *kind, struct bs_error *error)
{
    json_t *request = json_deep_copy(call->arguments);
    json_object_del(request, "key");
    return call_start_job(call, kind, json_pack("{so}", "of", request), error);
}

static bool check(struct call *call, struct bs_error *error)
{
    return call_start_upkeep(call, &check_job, error);
}

static size_t count_given(const struct call *call, const struct field *table)
{
    json_t *given = fields_pick(table, call->arguments);
    size_t count = json_object_size(given);
    json_decref(given);
    return count;
}

static bool start_removal(struct call *call, const struct job_kind *kind, struct bs_error *error)
{
    const char *name = bs_json_text(call->arguments, "scan", NULL);
    if (name && jobs_find_scan(call->lab->jobs, name))
        return bs_fail(error, BS_BUSY, "a job is working on the scan '%s'; pause it first", name);
    return call_start_upkeep(call, kind, error);
}

static const struct field item_fields[] = {
    {FIELD_SCAN_NAME("scan")},
    {FIELD_ID("take")},
    {FIELD_ID("ir")},
    {FIELD_ID("recording")},
    {FIELD_SCAN_NAME("head")},
    {FIELD_ID("impedance")},
    {FIELD_SCAN_NAME("impedances")},
    {0},
};

static bool erase(struct call *call, struct bs_error *error)
{
    if (count_given(call, item_fields) != 1)
        return bs_fail(
            error, BS_USAGE,
            "erase needs one of scan, take, ir, recording, head, impedance and impedances");
    return bs_json_flag(call->arguments, "confirm")
               ? start_removal(call, &erase_job, error)
               : call_answer(call, store_erase(call->lab->store, call->arguments, error));
}

/* Dates are compared as text, so only the one spelling of a day that exists will do. */
static bool is_date(const char *text)
{
    struct tm day = {0};
    char again[32] = "";
    if (strptime(text, "%Y-%m-%d", &day) && timegm(&day) >= 0)
        strftime(again, sizeof again, "%Y-%m-%d", &day);
    return strcmp(text, again) == 0;
}

static const struct field filter_fields[] = {
    {FIELD_SCAN_NAME("scan")},
    {FIELD_ID("take")},
    {FIELD_SCAN_NAME("head")},
    {FIELD_SCAN_NAME("impedances")},
    {"before", FIELD_TEXT, .least = 1, .most = 30},
    {0},
};

static bool prune(struct call *call, struct bs_error *error)
{
    const char *before = bs_json_text(call->arguments, "before", NULL);
    if (!count_given(call, filter_fields) && !bs_json_flag(call->arguments, "only_bad"))
        return bs_fail(error, BS_USAGE,
                       "prune needs a scan, a take, a head, impedances, before or only_bad");
    if (before && !is_date(before))
        return bs_fail(error, BS_USAGE, "before: '%s' is not a date such as 2026-01-31", before);
    return bs_json_flag(call->arguments, "confirm")
               ? start_removal(call, &prune_job, error)
               : call_answer(call, store_prune(call->lab->store, call->arguments, error));
}

static const struct field confirm_fields[] = {{.name = "confirm", .type = FIELD_FLAG}, {0}};
static const struct field bad_fields[] = {{.name = "only_bad", .type = FIELD_FLAG}, {0}};

const struct command upkeep_commands[] = {
    {"check",
     "start a job that verifies the database and every sound",
     ROLE_CONTROL,
     IN_TRANSACTION,
     check,
     {NULL}},
    {"erase",
     "say what deleting a thing would remove; with confirm, start a job that deletes it",
     ROLE_CONTROL,
     IN_TRANSACTION,
     erase,
     {item_fields, confirm_fields}},
    {"prune",
     "like erase, but delete only the raw sound of takes, and keep their IRs",
     ROLE_CONTROL,
     IN_TRANSACTION,
     prune,
     {filter_fields, bad_fields, confirm_fields}},
    {0},
};
