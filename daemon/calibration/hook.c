#include "daemon/calibration/hook.h"

#include "base/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static const double patience_s = 60;

bool hook_check(const char *program, struct bs_error *error)
{
    struct stat status;
    bool allowed = program && access(program, X_OK) == 0 && stat(program, &status) == 0;
    return !program || (allowed && S_ISREG(status.st_mode)) ||
           bs_fail(error, BS_BAD_DATA,
                   "calibration.hook: %s: %s; give one program's path, with no arguments, where "
                   "the daemon can see it",
                   program, allowed ? "is not a file" : strerror(errno));
}

void hook_start(struct hook *hook, const char *program, const json_t *alarm)
{
    const char *words[] = {program, bs_json_text(alarm, "kind", ""),
                           bs_json_text(alarm, "night", ""), bs_json_text(alarm, "cause", ""),
                           NULL};
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);

    /* It must not inherit this thread's blocked and ignored signals. Its own group lets its
     * children be ended with it. */
    sigset_t none, all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_t manner;
    posix_spawnattr_init(&manner);
    posix_spawnattr_setsigmask(&manner, &none);
    posix_spawnattr_setsigdefault(&manner, &all);
    posix_spawnattr_setflags(&manner, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF |
                                          POSIX_SPAWN_SETPGROUP);

    pid_t process = 0;
    int failure = posix_spawn(&process, program, &files, &manner, (char *const *)words, environ);
    *hook = (struct hook){.process = failure ? 0 : process, .started_s = bs_now_s()};
    if (failure)
        snprintf(hook->outcome, sizeof hook->outcome, "not run: %s", strerror(failure));
    posix_spawnattr_destroy(&manner);
    posix_spawn_file_actions_destroy(&files);
}

void hook_abandon(struct hook *hook)
{
    if (!hook->process)
        return;
    kill(-hook->process, SIGKILL);
    waitpid(hook->process, NULL, 0);
    hook->process = 0;
}

bool hook_has_ended(struct hook *hook)
{
    int status = 0;
    pid_t ended = hook->process ? waitpid(hook->process, &status, WNOHANG) : 0;
    if (ended) {
        hook->process = 0;
        if (ended < 0)
            snprintf(hook->outcome, sizeof hook->outcome, "ended unseen");
        else
            snprintf(hook->outcome, sizeof hook->outcome,
                     WIFEXITED(status) ? "exit %d" : "signal %d",
                     WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status));
    } else if (hook->process && bs_now_s() - hook->started_s > patience_s) {
        hook_abandon(hook);
        snprintf(hook->outcome, sizeof hook->outcome, "killed after %g s", patience_s);
    }
    return !hook->process;
}
