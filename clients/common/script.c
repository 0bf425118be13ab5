#include "clients/common/script.h"

#include "base/memory.h"
#include "clients/common/installed.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    MOST_ARGUMENTS = 13
};

static volatile sig_atomic_t child, interrupted;

static void pass_on(int number)
{
    interrupted = 1;
    if (child > 0)
        kill(child, number);
}

static void become_script(const struct cli *cli, const char *path, const char *programs,
                          const char *const *arguments)
{
    const char *words[MOST_ARGUMENTS + 3] = {"sh", path}, *search = getenv("PATH");
    for (size_t i = 0; i < MOST_ARGUMENTS && arguments[i]; i++)
        words[i + 2] = arguments[i];
    char *ours_first = bs_format("%s:%s", programs, search ? search : "/usr/bin:/bin");
    setenv("PATH", ours_first, 1);
    free(ours_first);
    if (cli->json)
        dup2(STDERR_FILENO, STDOUT_FILENO);
    execv("/bin/sh", (char *const *)words);
    _exit(127);
}

static bool await_script(struct bs_error *error)
{
    struct sigaction action = {.sa_handler = pass_on, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGHUP, &action, NULL);
    int status = 0;
    if (child < 0 || waitpid(child, &status, 0) < 0)
        return bs_fail(error, BS_IO, "cannot run sh: %s", strerror(errno));
    if (WIFEXITED(status) && WEXITSTATUS(status) == 0)
        return true;
    return interrupted ? bs_fail(error, BS_CANCELLED, "interrupted")
                       : bs_fail(error, BS_IO, "a step failed; the messages above say why");
}

bool script_run(const struct cli *cli, const char *name, const char *const *arguments,
                struct bs_error *error)
{
    char *path = installed_data(name, error), *programs = path ? installed_programs(error) : NULL;
    if (programs && (child = fork()) == 0)
        become_script(cli, path, programs, arguments);
    bool ok = programs && await_script(error);
    free(path);
    free(programs);
    return ok;
}
