/* What the other verbs compute, so that a page shows the figures of the command line. */
#include "clients/web/child.h"

#include "analysis/profile.h"
#include "base/memory.h"
#include "base/number.h"
#include "client/transfer.h"

#include <math.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>

static const double longest_phrase_s = 60, phrase_peak_db = -6;

/* In a word, {KEY} stands for that argument, and the word is left out if there is none. Text from a
 * page always follows a prefix, so it can be taken neither for an option nor for a file. */
struct product {
    const char *name, *verb, *ending, *type;
    const char *words[12];
};

#define TABLE "csv", "text/csv"
#define PDF "pdf", "application/pdf"
#define SCAN "scan:{scan}"
#define LOOK "--look-from-mm={look_from_mm}"
#define TUNING "--a4-hz={a4_hz}", "--transposition={transposition}"
#define FAMILY "--family={family}"
#define SET "impedance:{set}", FAMILY

static const struct product products[] = {
    {"impedance", "impedance", TABLE, {SCAN, LOOK, FAMILY, "--a4-hz={a4_hz}"}},
    {"intensity", "intensity", TABLE, {SCAN, "--position-mm={position_mm}"}},
    {"power", "intensity", TABLE, {SCAN, "--map"}},
    {"bore", "bore", TABLE, {SCAN}},
    {"comparison", "compare", TABLE, {SCAN, "scan:{other}", LOOK, FAMILY}},
    {"report", "report", PDF, {SCAN, LOOK, FAMILY, "--a4-hz={a4_hz}", "--shop={shop}"}},
    {"intonation", "intonation", TABLE, {"impedance:{before}", SET, TUNING}},
    {"whole-bore", "bore", TABLE, {SET, "--scan=scan:{scan}"}},
    {"customer-report",
     "report",
     PDF,
     {SET, TUNING, "--scan=scan:{scan}", "--before=impedance:{before}", "--shop={shop}",
      "--title={title}"}},
    {"response", "export", "wav", "audio/wav", {"scan:{scan}@{point}"}},
};

/* Frees `word`. A path need not be UTF-8. */
static void add_word(json_t *words, char *word)
{
    json_array_append_new(words, json_string_nocheck(word));
    free(word);
}

static void add_filled(json_t *words, const struct task *task, const char *pattern)
{
    char *word = bs_copy_text("");
    for (const char *open; (open = strchr(pattern, '{')); pattern = strchr(open, '}') + 1) {
        char *key = bs_format("%.*s", (int)strcspn(open + 1, "}"), open + 1), *start = word;
        const char *value = bs_json_text(task->arguments, key, "");
        word = *value ? bs_format("%s%.*s%s", start, (int)(open - pattern), pattern, value) : NULL;
        free(start);
        free(key);
        if (!word)
            return;
    }
    add_word(words, bs_format("%s%s", word, pattern));
    free(word);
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
    const char *scan =
        bs_json_text(task->arguments, "set", bs_json_text(task->arguments, "scan", ""));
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
    task->file = task_path(task, name, error);
    free(name);
    if (!task->file)
        return NULL;
    task->file_type = product->type;
    name_download(task, product->name, product->ending);
    json_t *words = begin_words(product->verb, task->file);
    for (const char *const *word = product->words; *word; word++)
        add_filled(words, task, *word);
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

/* With a zero after its `size` bytes; NULL if it is empty or cannot be read. */
static char *read_whole(const char *path, size_t *size)
{
    FILE *file = fopen(path, "re");
    long length = file && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : 0;
    char *bytes = length > 0 ? bs_alloc((size_t)length + 1, 1) : NULL;
    *size = bytes && fseek(file, 0, SEEK_SET) == 0 ? fread(bytes, 1, (size_t)length, file) : 0;
    if (file)
        fclose(file);
    return bytes;
}

static void reply_result(struct task *task, json_t *result)
{
    json_object_del(result, "output");
    task->json = json_pack("{so}", "result", result);
}

/* The verb's `result`, and the text of its `table`. */
static bool analysis(struct task *task, struct bs_error *error)
{
    json_t *result = produce(task, error);
    if (!result)
        return false;
    reply_result(task, result);
    size_t size;
    char *text = strcmp(task->file_type, "text/csv") == 0 ? read_whole(task->file, &size) : NULL;
    json_object_set_new(task->json, "table", bs_json_string(text ? text : ""));
    free(text);
    return true;
}

/* Writes the scan's bore for `plot`. */
static json_t *find_bell(struct task *task, const char *path, struct bs_error *error)
{
    json_t *words = json_pack("[s]", "bore");
    add_word(words, bs_format("--openwind=%s", path));
    add_filled(words, task, SCAN);
    json_t *result = child_run_verb(task, words, error);
    double from_mm = bs_json_number(result, "from_mm", 0);
    if (from_mm <= 1000 * BS_NEAR_RIM_M)
        return result;
    bs_error_set(error, BS_CONFLICT,
                 "the scan starts %g mm inside the rim, so the bell's shape is not known", from_mm);
    json_decref(result);
    return NULL;
}

/* The field in the scanned bell at `frequency_hz`: as an analysis, with a PNG `picture` in base64.
 */
static bool bell(struct task *task, struct bs_error *error)
{
    char *bore = task_path(task, "bell.txt", error);
    task->file = bore ? task_path(task, "bell.png", error) : NULL;
    json_t *fitted = task->file ? find_bell(task, bore, error) : NULL, *result = NULL;
    if (fitted) {
        json_t *words = begin_words("plot", task->file);
        add_word(words, bs_copy_text(bore));
        add_word(words, bs_format("--celsius=%g", bs_json_number(fitted, "celsius", 20)));
        static const char *const more[] = {"--kind=bell", "--title={scan}",
                                           "--frequency-hz={frequency_hz}"};
        for (size_t i = 0; i < BS_COUNT(more); i++)
            add_filled(words, task, more[i]);
        if (bs_json_is(task->arguments, "theme", "light"))
            add_word(words, bs_copy_text("--light"));
        result = child_run_verb(task, words, error);
    }
    json_t *warnings = json_object_get(fitted, "warnings");
    json_array_extend(warnings, json_object_get(result, "warnings"));
    json_object_set(result, "warnings", warnings);
    json_decref(fitted);
    free(bore);
    if (!result)
        return false;
    reply_result(task, result);
    size_t size;
    char *bytes = read_whole(task->file, &size);
    size_t room = sodium_base64_ENCODED_LEN(size, sodium_base64_VARIANT_ORIGINAL);
    char *text = sodium_bin2base64(bs_alloc(room, 1), room, (unsigned char *)bytes, size,
                                   sodium_base64_VARIANT_ORIGINAL);
    json_object_set_new(task->json, "picture", json_string(text));
    free(text);
    free(bytes);
    return true;
}

/* A `stamp` that differs whenever what an analysis with these arguments would read does. A page
 * shows an analysis that it has kept only if this is still the same, and still allowed. */
static bool stamp(struct task *task, struct bs_error *error)
{
    static const char *const keys[][2] = {
        {"scan", "scan"}, {"other", "scan"}, {"set", "impedances"}, {"before", "impedances"}};
    json_t *all = json_array();
    bool ok = true;
    for (size_t i = 0; ok && i < BS_COUNT(keys); i++) {
        const char *name = bs_json_text(task->arguments, keys[i][0], ""), *kind = keys[i][1];
        if (!*name)
            continue;
        ok = !json_array_append_new(
            all, bs_client_call(task->client, "show", json_pack("{ss}", kind, name), error));
        if (ok && strcmp(kind, "scan") == 0)
            ok = !json_array_append_new(
                all, bs_client_list(task->client, "points",
                                    json_pack("{ss si}", "scan", name, "limit", 500), error));
    }
    char *text = bs_json_dump(all), hex[2 * crypto_generichash_BYTES + 1];
    unsigned char hash[crypto_generichash_BYTES];
    crypto_generichash(hash, sizeof hash, (unsigned char *)text, strlen(text), NULL, 0);
    task->json = json_pack("{ss}", "stamp", sodium_bin2hex(hex, sizeof hex, hash, sizeof hash));
    free(text);
    json_decref(all);
    return ok;
}

/* The impedances that stand, of every set. */
static bool impedances(struct task *task, struct bs_error *error)
{
    task->json = json_pack("{so}", "impedances",
                           bs_client_list(task->client, "impedances", json_object(), error));
    return task->json != NULL;
}

/* The folder of `export`, as a tar file. */
static bool folder(struct task *task, struct bs_error *error)
{
    char *path = task_text(task, "scan", error) ? task_path(task, "scan", error) : NULL;
    if (!path)
        return false;
    json_t *words = begin_words("export", path);
    free(path);
    add_filled(words, task, SCAN);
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
    add_filled(words, task, "--rate-hz={rate_hz}");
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
        add_filled(words, task, "scan:{scan}@{point}");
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
    {"analysis", false, LANE_VERBS, analysis}, {"bell", false, LANE_VERBS, bell},
    {"stamp", false, LANE_DATA, stamp},        {"impedances", false, LANE_DATA, impedances},
    {"download", false, LANE_VERBS, download}, {"folder", false, LANE_VERBS, folder},
    {"phrase", false, LANE_VERBS, phrase},     {0},
};
