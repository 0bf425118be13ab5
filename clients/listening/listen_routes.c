#include "clients/listening/listen_routes.h"

#include "base/log.h"
#include "base/memory.h"
#include "clients/http/reply.h"
#include "proto/json.h"

#include <ctype.h>
#include <string.h>

enum {
    MOST_NAME_BYTES = 120,
    MOST_UNFINISHED = 40, /* from one address */
};

struct call {
    struct room *room;
    struct evhttp_request *request;
    const json_t *arguments;
    const char *name;
    const struct bs_listener *listener; /* NULL if none has that name */
};

static void set_count(json_t *state, const char *key, size_t count)
{
    json_object_set_new(state, key, json_integer((json_int_t)count));
}

static json_t *state_of(const struct room *room, const struct bs_listener *listener)
{
    const struct bs_plan *plan = room->sitting.plan;
    json_t *state =
        json_pack("{sb sf}", "abx", plan->design == BS_DESIGN_ABX, "gap_s", plan->gap_s);
    set_count(state, "training", plan->training);
    set_count(state, "most_plays", plan->replays + 1);
    if (!listener)
        return state;
    json_object_set_new(state, "listener", json_string(listener->name));
    set_count(state, "trials", listener->trial_count);
    set_count(state, "answered", listener->answered);
    set_count(state, "plays", listener->plays);
    if (listener->answered < listener->trial_count) {
        const struct bs_sound *sound = &listener->trials[listener->answered].heard[0]->sound;
        json_object_set_new(state, "sound_s", json_real((double)sound->frames / sound->rate_hz));
    }
    return state;
}

/* It must come back from the answers file as it went in. */
static bool is_plain_name(const char *name)
{
    size_t length = strlen(name);
    for (size_t i = 0; i < length; i++)
        if (iscntrl((unsigned char)name[i]))
            return false;
    return length && length <= MOST_NAME_BYTES && !strchr(" '", name[0]) &&
           name[length - 1] != ' ' && !strstr(name, "\u00a0") && !strstr(name, "\ufeff");
}

/* Counted since this start, so that one computer cannot take all the places. */
static bool join_from(struct room *room, const char *address, const char *name,
                      struct bs_error *error)
{
    if (!json_object_get(room->joined, address))
        json_object_set_new(room->joined, address, json_array());
    json_t *indices = json_object_get(room->joined, address);
    size_t unfinished = 0;
    for (size_t i = 0; i < json_array_size(indices); i++) {
        const struct bs_listener *listener =
            &room->sitting.listeners[json_integer_value(json_array_get(indices, i))];
        unfinished += listener->answered < listener->trial_count;
    }
    if (unfinished >= MOST_UNFINISHED)
        return bs_fail(error, BS_BUSY,
                       "Too many listeners have begun on this computer and not finished. Please "
                       "tell the experimenter.");
    if (!bs_sitting_join(&room->sitting, name, error))
        return false;
    json_array_append_new(indices, json_integer((json_int_t)room->sitting.listener_count - 1));
    return true;
}

static bool join(const struct call *call, struct bs_error *error)
{
    struct bs_sitting *sitting = &call->room->sitting;
    if (!is_plain_name(call->name))
        return bs_fail(error, BS_USAGE, "Please give a short, plain name or code.");
    if (!call->listener && !join_from(call->room, http_peer(call->request), call->name, error))
        return false;
    cli_say(call->room->cli, "%s %s", call->name, call->listener ? "returns" : "begins");
    json_t *state = state_of(call->room, bs_sitting_find(sitting, call->name));
    json_object_set_new(state, "returning", json_boolean(call->listener));
    http_reply_json(call->request, state);
    return true;
}

/* A request names its trial, so that one sent twice, or from an old window, does no harm. */
static bool check_due(const struct call *call, struct bs_error *error)
{
    const struct bs_listener *listener = call->listener;
    if (!listener)
        return bs_fail(error, BS_NOT_FOUND, "Nobody of that name has joined.");
    return (listener->answered < listener->trial_count &&
            bs_json_integer(call->arguments, "trial", 0) == (int64_t)listener->answered + 1) ||
           bs_fail(error, BS_CONFLICT, "That is not the current trial. Please reload the page.");
}

static bool play(const struct call *call, struct bs_error *error)
{
    struct bs_sitting *sitting = &call->room->sitting;
    if (!check_due(call, error))
        return false;
    /* A page that did not get its last play asks for the same number again. */
    bool counted = call->listener->plays &&
                   bs_json_integer(call->arguments, "play", 0) == (int64_t)call->listener->plays;
    if (!counted && call->listener->plays > sitting->plan->replays)
        return bs_fail(error, BS_CONFLICT, "This trial cannot be played again.");
    if (!counted && !bs_sitting_play(sitting, call->listener, error))
        return false;
    struct bs_sound sound =
        bs_trial_render(sitting->plan, &call->listener->trials[call->listener->answered]);
    http_reply_sound(call->request, &sound);
    bs_sound_clear(&sound);
    return true;
}

/* An answer is a script's unless everything says otherwise. */
static const char *answerer_of(const struct call *call)
{
    if (bs_json_is(call->arguments, "answered_by", "model"))
        return "model";
    const char *agent = http_header(call->request, "User-Agent", "");
    bool person = bs_json_is(call->arguments, "answered_by", "person") &&
                  !cli_has(call->room->cli, "scripted") && strstr(agent, "Mozilla/") &&
                  !strstr(agent, "Headless");
    return person ? "person" : "scripted";
}

static bool answer(const struct call *call, struct bs_error *error)
{
    const struct bs_plan *plan = call->room->sitting.plan;
    const struct bs_listener *listener = call->listener;
    const char *word = bs_json_text(call->arguments, "answer", "");
    if (!check_due(call, error))
        return false;
    if (strcmp(word, bs_trial_word(plan, false)) != 0 &&
        strcmp(word, bs_trial_word(plan, true)) != 0)
        return bs_fail(error, BS_USAGE, "The answer must be %s or %s.", bs_trial_word(plan, false),
                       bs_trial_word(plan, true));
    if (listener->plays == 0)
        return bs_fail(error, BS_CONFLICT, "Please listen first.");
    size_t index = listener->answered;
    if (!bs_sitting_answer(&call->room->sitting, listener, word, answerer_of(call), error))
        return false;
    json_t *state = state_of(call->room, listener);
    if (index < plan->training)
        json_object_set_new(state, "truth",
                            json_string(bs_trial_word(plan, listener->trials[index].truth)));
    if (listener->answered == listener->trial_count)
        cli_say(call->room->cli, "%s has finished", listener->name);
    http_reply_json(call->request, state);
    return true;
}

/* Replies, or else is false. */
static bool handle(const struct call *call, struct bs_error *error)
{
    const char *path = http_path(call->request);
    if (strcmp(path, "/api/join") == 0)
        return join(call, error);
    if (strcmp(path, "/api/state") != 0)
        return strcmp(path, "/api/play") == 0 ? play(call, error) : answer(call, error);
    http_reply_json(call->request, state_of(call->room, call->listener));
    return true;
}

static void dispatch(void *context, struct evhttp_request *request)
{
    struct room *room = context;
    struct bs_error error;
    json_t *arguments = http_arguments(request, &error);
    const char *name = bs_json_text(arguments, "listener", "");
    struct call call = {room, request, arguments, name, bs_sitting_find(&room->sitting, name)};
    if (!arguments || !handle(&call, &error)) {
        if (error.code == BS_IO) {
            bs_log("%s", error.message);
            bs_error_set(&error, BS_IO, "That could not be saved. Please tell the experimenter.");
        }
        http_reply_error(request, &error);
    }
    fflush(stdout);
    json_decref(arguments);
}

const struct http_route room_routes[] = {
    {EVHTTP_REQ_POST, "/api/state", dispatch},
    {EVHTTP_REQ_POST, "/api/join", dispatch},
    {EVHTTP_REQ_POST, "/api/play", dispatch},
    {EVHTTP_REQ_POST, "/api/answer", dispatch},
    {0},
};
