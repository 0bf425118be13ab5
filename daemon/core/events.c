#include "daemon/core/events.h"

#include "base/memory.h"

#include <pthread.h>

enum {
    HELD = 256,
    PAGE = 100,
};

struct events {
    pthread_mutex_t mutex;
    json_t *ring[HELD]; /* by id */
    int64_t first_id, last_id;
    void (*wake)(void *);
    void *wake_argument;
};

struct events *events_new(int64_t last_id)
{
    struct events *events = bs_alloc(1, sizeof *events);
    pthread_mutex_init(&events->mutex, NULL);
    events->first_id = last_id + 1;
    events->last_id = last_id;
    return events;
}

void events_free(struct events *events)
{
    if (!events)
        return;
    for (size_t i = 0; i < HELD; i++)
        json_decref(events->ring[i]);
    pthread_mutex_destroy(&events->mutex);
    free(events);
}

void events_set_listener(struct events *events, void (*wake)(void *), void *argument)
{
    pthread_mutex_lock(&events->mutex);
    events->wake = wake;
    events->wake_argument = argument;
    pthread_mutex_unlock(&events->mutex);
}

void events_emit(struct events *events, const char *kind, json_t *details)
{
    pthread_mutex_lock(&events->mutex);
    int64_t id = ++events->last_id;
    json_t *event = json_pack("{sI ss}", "id", (json_int_t)id, "event", kind);
    json_object_update_missing(event, details);
    json_decref(details);
    json_decref(events->ring[id % HELD]);
    events->ring[id % HELD] = event;
    events->first_id = BS_MAX(events->first_id, id - HELD + 1);
    if (events->wake)
        events->wake(events->wake_argument);
    pthread_mutex_unlock(&events->mutex);
}

int64_t events_last_id(struct events *events)
{
    pthread_mutex_lock(&events->mutex);
    int64_t id = events->last_id;
    pthread_mutex_unlock(&events->mutex);
    return id;
}

json_t *events_after(struct events *events, int64_t after_id)
{
    json_t *page = json_array();
    pthread_mutex_lock(&events->mutex);
    bool missed = after_id && after_id + 1 < events->first_id;
    int64_t id = BS_MIN(BS_MAX(after_id, events->first_id - 1), events->last_id);
    while (id < events->last_id && json_array_size(page) < PAGE)
        json_array_append_new(page, json_deep_copy(events->ring[++id % HELD]));
    pthread_mutex_unlock(&events->mutex);
    return json_pack("{so sI sb}", "events", page, "last", (json_int_t)id, "missed", missed);
}
