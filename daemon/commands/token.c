/* Verbs that present and manage tokens. */
#include "daemon/commands/command.h"

#include "base/log.h"
#include "daemon/core/events.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double guess_delay_s = 1;

/* A right token waits too where wrong ones come from, or a guesser would need no answer: a moment's
 * silence would do. One that is in use there is no guess: all the browsers of a `borescan web` on
 * another computer share an address, and one's slip must not hold up another's Stop. */
static void delay_guesses(struct call *call, bool right)
{
    struct access *access = call->lab->access;
    const struct session *session = call->session;
    bool suspect = access_suspects(access, session->peer);
    bool in_use = right && access_note_visit(access, session->token_id, session->peer);
    call->wait_s = (suspect && !in_use) || !right ? guess_delay_s : 0;
    if (right)
        return;
    if (!suspect)
        bs_log("%s sent a wrong token, so its next attempts are answered slowly", session->peer);
    access_note_guess(access, session->peer);
}

static bool authorise(struct call *call, struct bs_error *error)
{
    struct session *session = call->session;
    /* There, the socket's own permissions decide who gets in. */
    bool local = session->role == ROLE_LOCAL;
    if (local && !bs_json_flag(call->arguments, "restrict"))
        return call_answer(call, json_pack("{ss}", "role", "control"));
    json_t *token = access_find(call->lab->access, bs_json_text(call->arguments, "token", ""));
    session_clear(session);
    session->watching = false;
    session->token_id = bs_json_integer(token, "id", 0);
    session->role = !token                                 ? ROLE_NONE
                    : bs_json_is(token, "role", "control") ? ROLE_CONTROL
                                                           : ROLE_READ;
    snprintf(session->name, sizeof session->name, "%s", bs_json_text(token, "name", ""));
    if (!local)
        delay_guesses(call, token != NULL);
    if (!token)
        return bs_fail(error, BS_DENIED, "the token is wrong, or has been revoked");
    call_answer(
        call, json_pack("{ss ss}", "role", bs_json_text(token, "role", ""), "name", session->name));
    json_decref(token);
    return true;
}

static bool manage(struct call *call, struct bs_error *error)
{
    struct access *access = call->lab->access;
    const char *action = bs_json_text(call->arguments, "action", "");
    const char *name = bs_json_text(call->arguments, "name", NULL);
    const char *role = bs_json_text(call->arguments, "role", NULL);
    bool adding = strcmp(action, "add") == 0, listing = strcmp(action, "list") == 0;
    if (listing == (name != NULL))
        return bs_fail(error, BS_USAGE, "token %s %s", action,
                       listing ? "takes no name" : "needs a name");
    if (adding != (role != NULL))
        return bs_fail(error, BS_USAGE, "role: %s",
                       adding ? "must be read or control"
                              : "give a role only when you add a token");
    if (listing)
        return call_answer(call, json_pack("{so}", "tokens", access_list(access)));
    if (adding) {
        char *token = access_add(access, name, role, error);
        bool ok =
            token && call_answer(call, json_pack("{ss ss ss ss? ss?}", "name", name, "role", role,
                                                 "token", token, "tcp", call->lab->config.tcp,
                                                 "tls", call->lab->config.tls.address));
        free(token);
        return ok;
    }
    if (!access_revoke(access, name, error))
        return false;
    /* This also wakes its connections, which then close. */
    events_emit(call->lab->events, "revoked", json_pack("{ss}", "name", name));
    return call_answer(call, json_pack("{ss}", "name", name));
}

static const struct field auth_fields[] = {
    {"token", FIELD_TEXT, .least = 0, .most = BS_MOST_LINE_BYTES, .required = true},
    {.name = "restrict", .type = FIELD_FLAG},
    {0},
};

static const struct field manage_fields[] = {
    {"action", FIELD_CHOICE, .choices = "add|list|revoke", .required = true},
    {"name", FIELD_TEXT, .least = 1, .most = MOST_TOKEN_NAME_BYTES},
    {"role", FIELD_CHOICE, .choices = "read|control"},
    {0},
};

const struct command token_commands[] = {
    {"auth", "sign in with a token", ROLE_NONE, ON_MAIN, authorise, {auth_fields}},
    /* Not IN_TRANSACTION: a key= would keep the reply, and so the token, on disk. */
    {"token", "add, list or revoke tokens", ROLE_LOCAL, ON_QUERY, manage, {manage_fields}},
    {0},
};
