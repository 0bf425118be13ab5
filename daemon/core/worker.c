#include "daemon/core/worker.h"

#include "base/log.h"
#include "base/memory.h"

#include <signal.h>
#include <string.h>
#include <sys/queue.h>
#include <sys/resource.h>

struct task {
    void (*run)(void *);
    void *argument;
    STAILQ_ENTRY(task) link;
};

struct worker {
    pthread_t thread;
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    STAILQ_HEAD(, task) tasks; /* the first stays here while it runs */
    bool quitting;
};

pthread_t thread_start(const char *name, void *(*body)(void *), void *argument)
{
    sigset_t endings, before;
    sigemptyset(&endings);
    sigaddset(&endings, SIGINT);
    sigaddset(&endings, SIGTERM);
    sigaddset(&endings, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &endings, &before);
    pthread_t thread;
    int cause = pthread_create(&thread, NULL, body, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (cause) {
        bs_log("cannot start the %s thread: %s", name, strerror(cause));
        abort();
    }
    pthread_setname_np(thread, name);
    return thread;
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    /* On Linux this lowers one thread: a JACK with no real-time priority must still come first. */
    setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + 5);
    pthread_mutex_lock(&worker->mutex);
    for (;;) {
        while (STAILQ_EMPTY(&worker->tasks) && !worker->quitting)
            pthread_cond_wait(&worker->changed, &worker->mutex);
        struct task *task = STAILQ_FIRST(&worker->tasks);
        if (!task)
            break;
        pthread_mutex_unlock(&worker->mutex);
        task->run(task->argument);
        pthread_mutex_lock(&worker->mutex);
        STAILQ_REMOVE_HEAD(&worker->tasks, link);
        free(task);
        pthread_cond_broadcast(&worker->changed);
    }
    pthread_mutex_unlock(&worker->mutex);
    return NULL;
}

struct worker *worker_new(const char *name)
{
    struct worker *worker = bs_alloc(1, sizeof *worker);
    pthread_mutex_init(&worker->mutex, NULL);
    pthread_cond_init(&worker->changed, NULL);
    STAILQ_INIT(&worker->tasks);
    worker->thread = thread_start(name, work, worker);
    return worker;
}

void worker_free(struct worker *worker)
{
    if (!worker)
        return;
    pthread_mutex_lock(&worker->mutex);
    worker->quitting = true;
    pthread_cond_broadcast(&worker->changed);
    pthread_mutex_unlock(&worker->mutex);
    pthread_join(worker->thread, NULL);
    pthread_cond_destroy(&worker->changed);
    pthread_mutex_destroy(&worker->mutex);
    free(worker);
}

void worker_post(struct worker *worker, void (*task)(void *), void *argument)
{
    struct task *entry = bs_alloc(1, sizeof *entry);
    entry->run = task;
    entry->argument = argument;
    pthread_mutex_lock(&worker->mutex);
    STAILQ_INSERT_TAIL(&worker->tasks, entry, link);
    pthread_cond_broadcast(&worker->changed);
    pthread_mutex_unlock(&worker->mutex);
}

void worker_drain(struct worker *worker)
{
    pthread_mutex_lock(&worker->mutex);
    while (!STAILQ_EMPTY(&worker->tasks))
        pthread_cond_wait(&worker->changed, &worker->mutex);
    pthread_mutex_unlock(&worker->mutex);
}

bool worker_is_idle(struct worker *worker)
{
    pthread_mutex_lock(&worker->mutex);
    bool idle = STAILQ_EMPTY(&worker->tasks);
    pthread_mutex_unlock(&worker->mutex);
    return idle;
}
