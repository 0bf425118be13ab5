/* What the other verbs compute, so that a page shows the figures of the command line. */
#include "clients/web/child.h"

#include "base/memory.h"
#include "base/number.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const double longest_phrase_s = 60, phrase_peak_db = -6;

struct product {
    const char *name, *verb, *flag, *ending, *type;
    const char *keys[5]; /* the arguments that become options */
};

#define KNOWN "position_mm", "radius_mm"

static const struct product products[] = {
    {"impedance", "impedance", NULL, "csv", "text/csv", {KNOWN, "at_mm", "a4_hz"}},
    {"intensity", "intensity", NULL, "csv", "text/csv", {KNOWN}},
    {"power", "intensity", "--map", "csv", "text/csv", {KNOWN}},
    {"bore", "bore", NULL, "csv", "text/csv", {KNOWN}},
    {"report", "report", NULL, "pdf", "application/pdf", {KNOWN, "at_mm", "a4_hz"}},
    {"response", "export", NULL, "wav", "audio/wav", {NULL}},
};

/* Frees `word`. A path need not be UTF-8. */
static void add_word(json_t *words, char *word)
{
    json_array_append_new(words, json_string_nocheck(word));
    free(word);
}

/* Joined to its value, which can then never be taken for an option. */
static void add_option(json_t *words, const struct task *task, const char *key)
{
    const char *value = bs_json_text(task->arguments, key, "");
    if (!*value)
        return;
    char *word = bs_format("--%s=%s", key, value);
    for (char *at = word; *at != '='; at++)
        if (*at == '_')
            *at = '-';
    add_word(words, word);
}

/* scan:NAME, or with the argument `point` scan:NAME@POINT. */
static void add_scan(json_t *words, const struct task *task)
{
    const char *point = bs_json_text(task->arguments, "point", "");
    add_word(words, bs_format("scan:%s%s%s", bs_json_text(task->arguments, "scan", ""),
                              *point ? "@" : "", point));
}

static json_t *begin_words(const char *verb, const char *output)
{
    json_t *words = json_pack("[s]", verb);
    add_word(words, bs_format("--output=%s", output));
    return words;
}

static void name_download(struct task *task, const char *what, const char *ending)
{
    const char *point = bs_json_text(task->arguments, "point", "");
    const char *scan = bs_json_text(task->arguments, "scan", "");
    task->download_name = bs_format("%s-%s.%s", scan, *point ? point : what, ending);
}

static json_t *produce(struct task *task, struct bs_error *error)
{
    const struct product *product = products;
    while (!bs_json_is(task->arguments, "what", product->name))
        if (++product == products + BS_COUNT(products)) {
            bs_error_set(error, BS_USAGE, "what: there is no such analysis");
            return NULL;
        }
    char *name = bs_format("output.%s", product->ending);
    task->file = task_text(task, "scan", error) ? task_path(task, name, error) : NULL;
    free(name);
    if (!task->file)
        return NULL;
    task->file_type = product->type;
    name_download(task, product->name, product->ending);
    json_t *words = begin_words(product->verb, task->file);
    if (product->flag)
        add_word(words, bs_copy_text(product->flag));
    for (const char *const *key = product->keys; *key; key++)
        add_option(words, task, *key);
    add_scan(words, task);
    return child_run_verb(task, words, error);
}

static bool succeeded(json_t *result)
{
    json_decref(result);
    return result != NULL;
}

static bool download(struct task *task, struct bs_error *error)
{
    return succeeded(produce(task, error));
}

/* The verb's `result`, and the text of its `table`. */
static bool analysis(struct task *task, struct bs_error *error)
{
    json_t *result = produce(task, error);
    if (!result)
        return false;
    json_object_del(result, "output");
    task->json = json_pack("{so}", "result", result);
    FILE *file = strcmp(task->file_type, "text/csv") == 0 ? fopen(task->file, "re") : NULL;
    char *text = NULL;
    size_t room = 0;
    if (file && getdelim(&text, &room, '\0', file) > 0)
        json_object_set_new(task->json, "table", bs_json_string(text));
    if (file)
        fclose(file);
    free(text);
    return true;
}

/* The folder of `export`, as a tar file. */
static bool folder(struct task *task, struct bs_error *error)
{
    char *path = task_text(task, "scan", error) ? task_path(task, "scan", error) : NULL;
    if (!path)
        return false;
    json_t *words = begin_words("export", path);
    free(path);
    add_scan(words, task);
    if (!succeeded(child_run_verb(task, words, error)))
        return false;
    task->file = task_path(task, "scan.tar", error);
    task->file_type = "application/x-tar";
    name_download(task, "scan", "tar");
    words = json_pack("[sssoss]", "tar", "--numeric-owner", "-C", json_string_nocheck(task->folder),
                      "-cf-", "scan");
    return child_run_tool(task, words, task->file, error);
}

static bool write_pulses(struct task *task, const char *path, struct bs_error *error)
{
    const char *notes = task_text(task, "notes", error);
    if (!notes)
        return false;
    json_t *words = begin_words("pulse", path);
    add_option(words, task, "rate_hz");
    add_word(words, bs_copy_text("--"));
    double total_s = 0;
    for (size_t length; *(notes += strspn(notes, " ,")); notes += length) {
        length = strcspn(notes, " ,");
        const char *colon = memchr(notes, ':', length);
        total_s += colon ? fmax(strtod(colon + 1, NULL), 0) : 0;
        add_word(words, bs_format("%.*s", (int)length, notes));
    }
    if (total_s <= longest_phrase_s)
        return succeeded(child_run_verb(task, words, error));
    json_decref(words);
    return bs_fail(error, BS_RANGE, "the notes last %g s, over the limit of %g s", total_s,
                   longest_phrase_s);
}

static void bring_to_peak(struct bs_sound *sound)
{
    float peak = 0;
    for (size_t i = 0; i < sound->frames; i++)
        peak = fmaxf(peak, fabsf(sound->samples[i]));
    double gain = peak > 0 ? bs_db_amplitude(phrase_peak_db) / peak : 1;
    for (size_t i = 0; i < sound->frames; i++)
        sound->samples[i] = (float)(gain * sound->samples[i]);
}

/* `notes` as pulses, through the response at `point`. */
static bool phrase(struct task *task, struct bs_error *error)
{
    char *pulses = task_path(task, "pulses.wav", error);
    char *heard = pulses ? task_path(task, "phrase.wav", error) : NULL;
    bool ok = heard && write_pulses(task, pulses, error);
    if (ok) {
        json_t *words = begin_words("convolve", heard);
        add_word(words, bs_copy_text(pulses));
        add_scan(words, task);
        ok = succeeded(child_run_verb(task, words, error)) &&
             bs_sound_read(heard, &task->sound, error);
    }
    bring_to_peak(&task->sound);
    name_download(task, "phrase", "phrase.wav");
    free(pulses);
    free(heard);
    return ok;
}

const struct action analysis_actions[] = {
    {"analysis", false, LANE_VERBS, analysis},
    {"download", false, LANE_VERBS, download},
    {"folder", false, LANE_VERBS, folder},
    {"phrase", false, LANE_VERBS, phrase},
    {0},
};
