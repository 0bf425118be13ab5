#include "daemon/store/sql.h"

bool store_add_token(struct store *store, const char *name, const char *role, const char *hash,
                     struct bs_error *error)
{
    return sql_run(store, "INSERT INTO tokens (name, role, hash) VALUES (:name, :role, :hash)",
                   json_pack("{ss ss ss}", "name", name, "role", role, "hash", hash), error);
}

bool store_revoke_token(struct store *store, const char *name, struct bs_error *error)
{
    json_t *row = sql_row(store,
                          "UPDATE tokens SET revoked_at = strftime('%Y-%m-%dT%H:%M:%fZ')"
                          " WHERE name = :name AND revoked_at IS NULL RETURNING id",
                          json_pack("{ss}", "name", name), error, "there is no token '%s'", name);
    json_decref(row);
    return row != NULL;
}

json_t *store_live_tokens(struct store *store, struct bs_error *error)
{
    return sql_rows(store,
                    "SELECT id, name, role, hash, created_at FROM tokens"
                    " WHERE revoked_at IS NULL ORDER BY id",
                    NULL, error);
}
