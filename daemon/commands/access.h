/* Who may do what. The live tokens are held in memory, so the main thread can ask. */
#ifndef BORESCAND_ACCESS_H
#define BORESCAND_ACCESS_H

#include "proto/json.h"

enum {
    MOST_TOKEN_NAME_BYTES = 64,
};

/* Each covers those after it. A verb whose role was forgotten is thus the local socket's alone. */
enum role {
    ROLE_LOCAL,
    ROLE_CONTROL,
    ROLE_READ,
    ROLE_NONE,
};

static inline bool role_covers(enum role held, enum role needed)
{
    return held <= needed;
}

struct access;
struct store;

struct access *access_new(struct store *store, struct bs_error *error);
void access_free(struct access *access);

/* The `id`, `name` and `role` of a live token, or NULL. */
json_t *access_find(struct access *access, const char *token);
bool access_is_live(struct access *access, int64_t id);
json_t *access_list(struct access *access);

/* Main thread only. An address is suspect for a minute after each wrong token. */
void access_note_guess(struct access *access, const char *address);
bool access_suspects(const struct access *access, const char *address);

/* Main thread only. Notes a right token, and tells whether it last came from that address too. */
bool access_note_visit(struct access *access, int64_t id, const char *address);

/* These wait for the disk. The first returns the new token, which is kept nowhere. */
char *access_add(struct access *access, const char *name, const char *role, struct bs_error *error);
bool access_revoke(struct access *access, const char *name, struct bs_error *error);

#endif
