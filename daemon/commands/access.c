#include "daemon/commands/access.h"

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/store/store.h"

#include <pthread.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>

enum {
    SECRET_BYTES = 32,
    MOST_TOKENS = 100,
    MOST_SUSPECTS = 256,
};

static const double suspicion_s = 60;

struct suspect {
    char address[64];
    double until_s;
};

struct access {
    struct store *store;
    pthread_mutex_t mutex;
    json_t *tokens;
    json_t *last_addresses; /* by the token's id */
    struct suspect suspects[MOST_SUSPECTS];
};

struct hash {
    char hex[2 * crypto_generichash_BYTES + 1];
};

static struct hash hash_of(const char *token)
{
    unsigned char bytes[crypto_generichash_BYTES];
    struct hash hash;
    crypto_generichash(bytes, sizeof bytes, (const unsigned char *)token, strlen(token), NULL, 0);
    sodium_bin2hex(hash.hex, sizeof hash.hex, bytes, sizeof bytes);
    return hash;
}

static bool reload(struct access *access, struct bs_error *error)
{
    json_t *tokens = store_live_tokens(access->store, error);
    if (!tokens)
        return false;
    pthread_mutex_lock(&access->mutex);
    json_decref(access->tokens);
    access->tokens = tokens;
    pthread_mutex_unlock(&access->mutex);
    return true;
}

struct access *access_new(struct store *store, struct bs_error *error)
{
    struct access *access = bs_alloc(1, sizeof *access);
    access->store = store;
    access->last_addresses = json_object();
    pthread_mutex_init(&access->mutex, NULL);
    if (reload(access, error))
        return access;
    access_free(access);
    return NULL;
}

void access_free(struct access *access)
{
    if (!access)
        return;
    json_decref(access->tokens);
    json_decref(access->last_addresses);
    pthread_mutex_destroy(&access->mutex);
    free(access);
}

json_t *access_find(struct access *access, const char *token)
{
    struct hash hash = hash_of(token);
    json_t *found = NULL;
    pthread_mutex_lock(&access->mutex);
    for (size_t i = 0; !found && i < json_array_size(access->tokens); i++) {
        const json_t *each = json_array_get(access->tokens, i);
        const char *stored = bs_json_text(each, "hash", "");
        if (strlen(stored) + 1 == sizeof hash.hex &&
            !sodium_memcmp(stored, hash.hex, sizeof hash.hex))
            found = json_deep_copy(each);
    }
    pthread_mutex_unlock(&access->mutex);
    return found;
}

bool access_is_live(struct access *access, int64_t id)
{
    bool live = false;
    pthread_mutex_lock(&access->mutex);
    for (size_t i = 0; i < json_array_size(access->tokens); i++)
        live |= bs_json_integer(json_array_get(access->tokens, i), "id", 0) == id;
    pthread_mutex_unlock(&access->mutex);
    return live;
}

/* Its own entry, or else the one that runs out first. */
static size_t suspect_index(const struct access *access, const char *address)
{
    size_t oldest = 0;
    for (size_t i = 0; i < MOST_SUSPECTS; i++) {
        if (strcmp(access->suspects[i].address, address) == 0)
            return i;
        if (access->suspects[i].until_s < access->suspects[oldest].until_s)
            oldest = i;
    }
    return oldest;
}

void access_note_guess(struct access *access, const char *address)
{
    struct suspect *suspect = &access->suspects[suspect_index(access, address)];
    snprintf(suspect->address, sizeof suspect->address, "%s", address);
    suspect->until_s = bs_now_s() + suspicion_s;
}

bool access_suspects(const struct access *access, const char *address)
{
    const struct suspect *suspect = &access->suspects[suspect_index(access, address)];
    return strcmp(suspect->address, address) == 0 && bs_now_s() < suspect->until_s;
}

bool access_note_visit(struct access *access, int64_t id, const char *address)
{
    char key[24];
    snprintf(key, sizeof key, "%lld", (long long)id);
    bool again = bs_json_is(access->last_addresses, key, address);
    json_object_set_new(access->last_addresses, key, bs_json_string(address));
    return again;
}

json_t *access_list(struct access *access)
{
    pthread_mutex_lock(&access->mutex);
    json_t *tokens = json_deep_copy(access->tokens);
    pthread_mutex_unlock(&access->mutex);
    for (size_t i = 0; i < json_array_size(tokens); i++)
        json_object_del(json_array_get(tokens, i), "hash");
    return tokens;
}

static bool check_new(struct access *access, const char *name, struct bs_error *error)
{
    json_t *tokens = access_list(access);
    bool ok = json_array_size(tokens) < MOST_TOKENS ||
              bs_fail(error, BS_RANGE, "there are %d tokens already", MOST_TOKENS);
    for (size_t i = 0; ok && i < json_array_size(tokens); i++)
        ok = !bs_json_is(json_array_get(tokens, i), "name", name) ||
             bs_fail(error, BS_CONFLICT, "there is a token '%s' already; revoke it first", name);
    json_decref(tokens);
    return ok;
}

char *access_add(struct access *access, const char *name, const char *role, struct bs_error *error)
{
    unsigned char secret[SECRET_BYTES];
    char token[2 * SECRET_BYTES + 1];
    randombytes_buf(secret, sizeof secret);
    sodium_bin2hex(token, sizeof token, secret, sizeof secret);
    struct hash hash = hash_of(token);
    bool ok = check_new(access, name, error) &&
              store_add_token(access->store, name, role, hash.hex, error) && reload(access, error);
    return ok ? bs_copy_text(token) : NULL;
}

bool access_revoke(struct access *access, const char *name, struct bs_error *error)
{
    return store_revoke_token(access->store, name, error) && reload(access, error);
}
