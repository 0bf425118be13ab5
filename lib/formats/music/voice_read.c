#include "formats/music/voice_file.h"

#include "base/memory.h"
#include "formats/table/text.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>
#include <sys/stat.h>

static const double least_rms = 1e-9, most_value = 1e9;

static bool read_number(const json_t *object, const char *key, double least, double most,
                        double *value, struct bs_error *error)
{
    *value = bs_json_number(object, key, NAN);
    return (*value >= least && *value <= most) ||
           bs_fail(error, BS_BAD_DATA, "%s must be a number from %g to %g", key, least, most);
}

static const json_t *read_list(const json_t *object, const char *key, size_t most,
                               struct bs_error *error)
{
    const json_t *list = json_object_get(object, key);
    if (json_array_size(list) && json_array_size(list) <= most)
        return list;
    bs_error_set(error, BS_BAD_DATA, "%s must be a list of 1 to %zu entries", key, most);
    return NULL;
}

/* Gives how many there are, or 0 for an error. */
static size_t read_floats(const json_t *object, const char *key, double least, double largest,
                          float *values, size_t most, struct bs_error *error)
{
    const json_t *list = read_list(object, key, most, error);
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *entry = json_array_get(list, i);
        double value = json_is_number(entry) ? json_number_value(entry) : NAN;
        if (!(value >= least && value <= largest)) {
            bs_error_set(error, BS_BAD_DATA, "%s: entry %zu must be a number from %g to %g", key,
                         i + 1, least, largest);
            return 0;
        }
        values[i] = (float)value;
    }
    return json_array_size(list);
}

static bool read_spectrum(const json_t *object, struct bs_voice_spectrum *spectrum,
                          struct bs_error *error)
{
    *spectrum = (struct bs_voice_spectrum){0};
    if (!read_number(object, "rms", least_rms, most_value, &spectrum->rms, error) ||
        !read_floats(object, "amplitudes", 0, most_value, spectrum->amplitudes, BS_VOICE_HARMONICS,
                     error))
        return false;
    bs_voice_normalise(spectrum->amplitudes);
    for (size_t i = 0; i < BS_VOICE_HARMONICS; i++)
        if (spectrum->amplitudes[i] > 0)
            return true;
    return bs_fail(error, BS_BAD_DATA, "amplitudes are all zero");
}

/* Those that are left out stay 0. */
static bool read_bands(const json_t *object, const char *key, double largest, float *values,
                       size_t count, struct bs_error *error)
{
    return !json_object_get(object, key) ||
           read_floats(object, key, 0, largest, values, count, error);
}

static bool read_life(const json_t *object, struct bs_life *life, struct bs_error *error)
{
    return read_bands(object, "breath", BS_MOST_BREATH, life->breath, BS_BREATH_BANDS, error) &&
           read_bands(object, "fluctuation_cents", BS_MOST_FLUCTUATION_CENTS, life->pitch_cents,
                      BS_FLUCTUATION_BANDS, error) &&
           read_bands(object, "fluctuation_db", BS_MOST_FLUCTUATION_DB, life->level_db,
                      BS_FLUCTUATION_BANDS, error);
}

static bool read_frequency(const json_t *object, double *frequency_hz, struct bs_error *error)
{
    return read_number(object, "frequency_hz", BS_VOICE_LOWEST_HZ, BS_VOICE_HIGHEST_HZ,
                       frequency_hz, error);
}

static bool read_attack(const json_t *object, struct bs_voice_pitch *pitch, struct bs_error *error)
{
    struct bs_voice_attack attack = {0};
    double rate_hz;
    if (!read_number(object, "rate_hz", 1000, 768000, &rate_hz, error) ||
        !read_frequency(object, &attack.frequency_hz, error) ||
        !read_spectrum(object, &attack.end, error) ||
        !read_floats(object, "phases_rad", -most_value, most_value, attack.phases_rad,
                     BS_VOICE_HARMONICS, error))
        return false;
    attack.rate_hz = (int)rate_hz;
    size_t most = (size_t)ceil(BS_VOICE_LONGEST_ATTACK_S * rate_hz);
    attack.samples = bs_alloc(most, sizeof *attack.samples);
    attack.frames =
        read_floats(object, "samples", -most_value, most_value, attack.samples, most, error);
    bs_voice_set_attack(pitch, &attack);
    free(attack.samples);
    return attack.frames > 0;
}

static bool read_pitch(const json_t *object, struct bs_voice *voice, struct bs_error *error)
{
    double frequency_hz;
    if (!read_frequency(object, &frequency_hz, error))
        return false;
    const json_t *spectra = read_list(object, "spectra", BS_VOICE_MOST_LEVELS, error);
    if (!spectra)
        return false;
    struct bs_voice_pitch *pitch = bs_voice_add_pitch(voice, frequency_hz);
    for (size_t i = 0; i < json_array_size(spectra); i++) {
        struct bs_voice_spectrum spectrum;
        if (!read_spectrum(json_array_get(spectra, i), &spectrum, error) ||
            !read_life(json_array_get(spectra, i), &spectrum.life, error)) {
            bs_error_prefix(error, "spectrum %zu", i + 1);
            return false;
        }
        bs_voice_add_spectrum(pitch, &spectrum);
    }
    const json_t *attack = json_object_get(object, "attack");
    if (!attack || json_is_null(attack) || read_attack(attack, pitch, error))
        return true;
    bs_error_prefix(error, "attack");
    return false;
}

/* One that is left out stays 0. */
static bool read_share(const json_t *root, const char *key, double *share, struct bs_error *error)
{
    return !json_object_get(root, key) || read_number(root, key, 0, 1, share, error);
}

static bool read_voice(const json_t *root, struct bs_voice *voice, struct bs_error *error)
{
    if (!bs_json_is(root, "format", BS_VOICE_FORMAT))
        return bs_fail(error, BS_BAD_DATA, "not a voice; `borescan voice` makes one");
    double version = bs_json_number(root, "version", 0);
    if (version > BS_VOICE_VERSION)
        return bs_fail(error, BS_BAD_DATA,
                       "is a voice of format version %g, and this program reads up to %d; "
                       "upgrade borescan",
                       version, BS_VOICE_VERSION);
    if (version < 1)
        return bs_fail(error, BS_BAD_DATA, "version must be a number from 1");
    if (!read_share(root, "body_share_between", &voice->body.between, error) ||
        !read_share(root, "body_share_beyond", &voice->body.beyond, error))
        return false;
    const json_t *pitches = read_list(root, "pitches", BS_VOICE_MOST_PITCHES, error);
    for (size_t i = 0; i < json_array_size(pitches); i++) {
        if (!read_pitch(json_array_get(pitches, i), voice, error)) {
            bs_error_prefix(error, "pitch %zu", i + 1);
            return false;
        }
    }
    return pitches != NULL;
}

bool bs_voice_parse(const char *name, const char *text, struct bs_voice *voice,
                    struct bs_error *error)
{
    *voice = (struct bs_voice){0};
    json_error_t fault;
    json_t *root = json_loads(text, JSON_REJECT_DUPLICATES, &fault);
    if (!root && strstr(text, BS_VOICE_FORMAT))
        return bs_fail(error, BS_BAD_DATA, "%s: line %d: the voice is damaged or cut short: %s",
                       name, fault.line, fault.text);
    bool ok = read_voice(root, voice, error);
    json_decref(root);
    if (!ok) {
        bs_error_prefix(error, "%s", name);
        bs_voice_clear(voice);
    }
    return ok;
}

bool bs_voice_read(const char *path, struct bs_voice *voice, struct bs_error *error)
{
    *voice = (struct bs_voice){0};
    struct stat status;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return bs_fail(
            error, BS_BAD_DATA,
            "%s: is a folder, not a voice; `borescan voice` makes a voice from a folder of notes",
            path);
    char *text = bs_text_read(path, error);
    if (!text && error->code == BS_BAD_DATA)
        return bs_fail(error, BS_BAD_DATA,
                       "%s: not a voice, or a damaged one; a voice is JSON text of at most 16 MiB",
                       path);
    bool ok = text && bs_voice_parse(path, text, voice, error);
    free(text);
    return ok;
}
