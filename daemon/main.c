/* borescand: owns the loudspeaker, the microphones, the stage and the database. */
#include "base/log.h"
#include "base/memory.h"
#include "daemon/access.h"
#include "daemon/audio/audio.h"
#include "daemon/jobs/jobs.h"
#include "daemon/net/server.h"
#include "daemon/stage/stage.h"
#include "daemon/store/store.h"
#include "daemon/worker.h"

#include <event2/thread.h>
#include <getopt.h>
#include <malloc.h>
#include <signal.h>
#include <sodium.h>
#include <stdio.h>
#include <unistd.h>

/* Each run numbers its events and audio epochs in a range of its own, so none ever repeats. */
static const int64_t numbers_a_run = 1000000000;

static const char usage[] =
    "usage: borescand -c FILE [--check]\n"
    "Measures impulse responses through JACK and stores them, in the foreground.\n\n"
    "  -c, --config FILE  the configuration; see man borescand.conf\n"
    "  --check            only check the configuration\n"
    "  --help, --version\n";

static void on_ending(int signal_number, short what, void *base)
{
    (void)signal_number;
    (void)what;
    event_base_loopbreak(base);
}

static void run_until_told(struct lab *lab, struct event_base *base)
{
    static const int endings[] = {SIGINT, SIGTERM, SIGHUP};
    struct event *handlers[BS_COUNT(endings)];
    for (size_t i = 0; i < BS_COUNT(endings); i++) {
        handlers[i] = bs_allocated(evsignal_new(base, endings[i], on_ending, base));
        struct sigaction inherited;
        sigaction(endings[i], NULL, &inherited);
        if (endings[i] != SIGHUP || inherited.sa_handler != SIG_IGN) /* as under nohup */
            event_add(handlers[i], NULL);
    }
    lab->audio = audio_new(&lab->config.audio, lab->events, store_run(lab->store) * numbers_a_run);
    lab->stage = lab->config.stage.device ? stage_new(&lab->config.stage) : NULL;
    lab->analysis = worker_new("analysis");
    lab->jobs = jobs_new(lab);
    bs_log("listening on %s%s%s", lab->config.socket, lab->config.tcp ? " and " : "",
           lab->config.tcp ? lab->config.tcp : "");
    event_base_dispatch(base);
    for (size_t i = 0; i < BS_COUNT(endings); i++)
        event_free(handlers[i]);
}

static bool serve(struct lab *lab, struct bs_error *error)
{
    if (sodium_init() < 0 || evthread_use_pthreads() != 0)
        return bs_fail(error, BS_IO, "cannot start libsodium or libevent");
    lab->store = store_open(lab->config.database, error);
    if (!lab->store)
        return false;
    lab->events = events_new((store_run(lab->store) - 1) * numbers_a_run);
    struct event_base *base = bs_allocated(event_base_new());
    lab->access = access_new(lab->store, error);
    struct server *server = lab->access ? server_new(lab, base, error) : NULL;
    bool ok = server != NULL;
    if (ok)
        run_until_told(lab, base);

    server_free(server);
    jobs_free(lab->jobs);
    worker_free(lab->analysis);
    stage_free(lab->stage);
    access_free(lab->access);
    store_close(lab->store);
    if (!audio_free(lab->audio)) {
        bs_log("JACK does not answer; leaving without it");
        _exit(0);
    }
    event_base_free(base);
    events_free(lab->events);
    return ok;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {{"config", required_argument, NULL, 'c'},
                                            {"check", no_argument, NULL, 'k'},
                                            {"help", no_argument, NULL, 'h'},
                                            {"version", no_argument, NULL, 'v'},
                                            {0}};
    const char *path = NULL;
    bool only_check = false, wrong = false;
    for (int code; (code = getopt_long(argc, argv, "c:h", options, NULL)) != -1;) {
        if (code == 'h' || code == 'v') {
            fputs(code == 'h' ? usage : "borescand " PACKAGE_VERSION "\n", stdout);
            return 0;
        }
        path = code == 'c' ? optarg : path;
        only_check |= code == 'k';
        wrong |= code == '?';
    }
    if (wrong || !path || optind < argc) {
        fputs(usage, stderr);
        return 2;
    }

    bs_log_set_name("borescand");
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    /* Left to itself, glibc raises this threshold and then keeps each thread's largest take. */
    mallopt(M_MMAP_THRESHOLD, 256 << 10);

    struct lab lab = {0};
    struct bs_error error;
    bool ok = config_load(path, &lab.config, &error) && (only_check || serve(&lab, &error));
    if (!ok)
        bs_log("%s", error.message);
    else if (only_check)
        printf("%s: ok\n", path);
    config_clear(&lab.config);
    return !ok;
}
