#include "formats/listening/sitting.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/spelling.h"
#include "proto/json.h"

#include <sodium.h>
#include <string.h>
#include <time.h>

enum {
    FORMAT_VERSION = 1,
    MOST_LISTENERS = 1000,
    MOST_ANSWERS = 50000, /* so that `grade` can read them all */
};

struct bs_listener *bs_sitting_find(const struct bs_sitting *sitting, const char *name)
{
    char *lower = bs_text_lower(name);
    struct bs_listener *found = NULL;
    for (size_t i = 0; !found && i < sitting->listener_count; i++)
        if (strcmp(sitting->listeners[i].lower_name, lower) == 0)
            found = &sitting->listeners[i];
    free(lower);
    return found;
}

static void add_listener(struct bs_sitting *sitting, const char *name)
{
    size_t index = sitting->listener_count++;
    const char *panel = bs_plan_panel_of(sitting->plan, index);
    struct bs_listener listener = {bs_copy_text(name), bs_text_lower(name), .panel = panel};
    listener.trials =
        bs_trials_randomise(sitting->plan, panel, sitting->seed, name, &listener.trial_count);
    sitting->listeners = bs_resize(sitting->listeners, index + 1, sizeof listener);
    sitting->listeners[index] = listener;
}

/* False for an entry that cannot follow those before it. */
static bool apply(struct bs_sitting *sitting, const json_t *entry)
{
    const char *name = bs_json_text(entry, "listener", "");
    struct bs_listener *listener = bs_sitting_find(sitting, name);
    bool due = listener && listener->answered < listener->trial_count;
    if (bs_json_is(entry, "event", "join") && !listener && *name) {
        add_listener(sitting, name);
    } else if (bs_json_is(entry, "event", "play") && due) {
        listener->plays++;
    } else if (bs_json_is(entry, "event", "answer") && due) {
        listener->answered++;
        listener->plays = 0;
        bs_answer_sheet_add(&sitting->sheet, entry);
    } else {
        return false;
    }
    return true;
}

/* Releases the entry. */
static bool record(struct bs_sitting *sitting, json_t *entry, struct bs_error *error)
{
    bool ok = bs_journal_append(&sitting->journal, entry, error);
    if (ok)
        apply(sitting, entry);
    json_decref(entry);
    return ok;
}

bool bs_sitting_join(struct bs_sitting *sitting, const char *name, struct bs_error *error)
{
    size_t places = 0, answers = 0;
    for (size_t i = 0; i < sitting->listener_count; i++) {
        const struct bs_listener *listener = &sitting->listeners[i];
        if (listener->answered || i >= sitting->earlier_count) {
            places++;
            answers += listener->trial_count;
        }
    }
    if (places >= MOST_LISTENERS || answers >= MOST_ANSWERS)
        return bs_fail(error, BS_CONFLICT,
                       "This test has all the listeners that it can take. The experimenter can "
                       "free unused places by stopping it and starting it again.");
    return record(sitting, json_pack("{ssss}", "event", "join", "listener", name), error);
}

bool bs_sitting_play(struct bs_sitting *sitting, const struct bs_listener *listener,
                     struct bs_error *error)
{
    return record(sitting, json_pack("{ssss}", "event", "play", "listener", listener->name), error);
}

bool bs_sitting_answer(struct bs_sitting *sitting, const struct bs_listener *listener,
                       const char *answer, const char *answered_by, struct bs_error *error)
{
    const struct bs_trial *trial = &listener->trials[listener->answered];
    bool training = listener->answered < sitting->plan->training;
    size_t number = listener->answered + 1 - (training ? 0 : sitting->plan->training);
    char now[32];
    strftime(now, sizeof now, "%FT%TZ", gmtime_r(&(time_t){time(NULL)}, &(struct tm){0}));
    json_t *entry = json_pack("{ss ss ss ss ss}", "event", "answer", "listener", listener->name,
                              "truth", bs_trial_word(sitting->plan, trial->truth), "answer", answer,
                              "answered_by", answered_by);
    const char *const texts[][2] = {{"phase", training ? "training" : "test"},
                                    {"panel", listener->panel},
                                    {"group", trial->pair->group},
                                    {"pair", trial->pair->label},
                                    {"kind", trial->pair->kind},
                                    {"first", trial->heard[0]->name},
                                    {"second", trial->heard[1]->name},
                                    {"time", now}};
    for (size_t i = 0; i < BS_COUNT(texts); i++)
        json_object_set_new(entry, texts[i][0], bs_json_string(texts[i][1]));
    json_object_set_new(entry, "trial", json_integer((json_int_t)number));
    json_object_set_new(entry, "plays", json_integer((json_int_t)listener->plays));
    json_object_set_new(entry, "pitch_difference_cents",
                        bs_json_rounded(trial->pair->pitch_cents, 2));
    if (!record(sitting, entry, error))
        return false;
    struct bs_error trouble;
    if (!bs_answer_sheet_save(&sitting->sheet, &trouble))
        bs_warn("%s (the journal has every answer)", trouble.message);
    return true;
}

static bool check_settings(const json_t *header, json_t *settings, struct bs_error *error)
{
    const char *key;
    json_t *wanted;
    json_object_foreach (settings, key, wanted) {
        const json_t *stored = json_object_get(header, key);
        if (json_equal(stored, wanted))
            continue;
        char *value = bs_json_dump(stored ? stored : json_null());
        if (strcmp(key, "plan") == 0)
            bs_error_set(error, BS_CONFLICT, "the test began with other sounds, pairs or repeats");
        else if (json_is_boolean(stored) || !stored || json_is_null(stored))
            bs_error_set(error, BS_CONFLICT, "the test began %s --%s",
                         json_is_true(stored) ? "with" : "without", key);
        else
            bs_error_set(error, BS_CONFLICT, "the test began with --%s %s", key, value);
        free(value);
        bs_error_prefix(error,
                        "use the same options to continue the test, or another -o for a new test");
        return false;
    }
    return true;
}

static bool check_version(const json_t *header, struct bs_error *error)
{
    int64_t version = bs_json_integer(header, "format_version", 0);
    if (!bs_json_is(header, "format", "borescan-listen") || version < 1)
        return bs_fail(error, BS_BAD_DATA, "is not the journal of a listening test");
    return version <= FORMAT_VERSION ||
           bs_fail(error, BS_BAD_DATA, "has the format %lld; this borescan reads up to %d",
                   (long long)version, FORMAT_VERSION);
}

static bool resume(struct bs_sitting *sitting, const json_t *entries, json_t *settings,
                   struct bs_error *error)
{
    const json_t *header = json_array_get(entries, 0);
    if (!check_settings(header, settings, error))
        return false;
    sitting->seed = bs_json_integer(header, "seed", 0);
    for (size_t i = 1; i < json_array_size(entries); i++)
        if (!apply(sitting, json_array_get(entries, i)))
            return bs_fail(error, BS_BAD_DATA,
                           "line %zu does not follow from the lines before it; the journal was "
                           "edited or is damaged",
                           i + 1);
    sitting->earlier_count = sitting->listener_count;
    return true;
}

static bool begin(struct bs_sitting *sitting, json_t *settings, struct bs_error *error)
{
    uint64_t drawn = 0;
    randombytes_buf(&drawn, sizeof drawn);
    sitting->seed = bs_json_integer(settings, "seed", (int64_t)(drawn >> 16));
    json_t *header = json_pack("{ss si sI}", "format", "borescan-listen", "format_version",
                               FORMAT_VERSION, "seed", (json_int_t)sitting->seed);
    json_object_update(header, settings);
    sitting->journal.length = 0; /* replaces the header of a test that nobody joined */
    bool ok = bs_journal_append(&sitting->journal, header, error);
    json_decref(header);
    return ok;
}

bool bs_sitting_open(struct bs_sitting *sitting, const char *answers_path, json_t *settings,
                     struct bs_error *error)
{
    char *path = bs_format("%s.journal", answers_path);
    json_t *entries = json_array();
    bs_answer_sheet_start(&sitting->sheet, answers_path);
    bool ok = bs_journal_open(&sitting->journal, path, entries, error);
    /* Until someone has joined, the plan and the options may still change. */
    bool begun = json_array_size(entries) > 1;
    if (ok && json_array_size(entries)) {
        ok = check_version(json_array_get(entries, 0), error) &&
             (!begun || resume(sitting, entries, settings, error));
        if (!ok)
            bs_error_prefix(error, "%s", path);
    }
    ok = ok && bs_answer_sheet_save(&sitting->sheet, error) &&
         (begun || begin(sitting, settings, error));
    json_decref(entries);
    free(path);
    return ok;
}

void bs_sitting_close(struct bs_sitting *sitting)
{
    for (size_t i = 0; i < sitting->listener_count; i++) {
        free(sitting->listeners[i].name);
        free(sitting->listeners[i].lower_name);
        free(sitting->listeners[i].trials);
    }
    free(sitting->listeners);
    bs_journal_close(&sitting->journal);
    bs_answer_sheet_clear(&sitting->sheet);
}
