#include "clients/web/child.h"

#include "base/clock.h"
#include "base/memory.h"
#include "client/transfer.h"
#include "clients/common/installed.h"
#include "clients/common/kept_fits.h"

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    FITS_DESCRIPTOR = 3, /* in a child */
};

static const double patience_s = 300;

/* In memory, and gone with the server. If it cannot be made, each verb fits for itself. */
static int fits = -1;

static void make_fits(void)
{
    fits = memfd_create("borescan-fits", MFD_CLOEXEC);
}

/* The strings stay those of the array. */
static char **as_vector(const json_t *words)
{
    char **vector = bs_alloc(json_array_size(words) + 1, sizeof *vector);
    for (size_t i = 0; i < json_array_size(words); i++)
        vector[i] = (char *)json_string_value(json_array_get(words, i));
    return vector;
}

static void add_variable(json_t *variables, const char *name, const char *value)
{
    char *text = bs_format("%s=%s", name, value);
    json_array_append_new(variables, json_string_nocheck(text));
    free(text);
}

static json_t *environment_of(const struct task *task)
{
    json_t *variables = json_array();
    for (char **variable = environ; *variable; variable++)
        if (strncmp(*variable, "BORESCAN_", strlen("BORESCAN_")) != 0)
            json_array_append_new(variables, json_string_nocheck(*variable));
    add_variable(variables, "BORESCAN_SERVER", task->server ? task->server : "");
    add_variable(variables, "BORESCAN_TOKEN", task->token);
    if (fits >= 0)
        json_array_append_new(variables, json_sprintf(KEPT_FITS_VARIABLE "=%d", FITS_DESCRIPTOR));
    return variables;
}

static pid_t start(const struct task *task, const json_t *words, const char *output,
                   struct bs_error *error)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_fits);
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, output, O_WRONLY | O_CREAT | O_TRUNC,
                                     0600);
    posix_spawn_file_actions_addopen(&files, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    if (fits >= 0)
        posix_spawn_file_actions_adddup2(&files, fits, FITS_DESCRIPTOR);
    json_t *variables = environment_of(task);
    char **arguments = as_vector(words), **environment = as_vector(variables);
    const char *program = json_string_value(json_array_get(words, 0));
    pid_t child = 0;
    int failure = posix_spawnp(&child, program, &files, NULL, arguments, environment);
    if (failure)
        bs_error_set(error, BS_IO, "cannot run %s: %s", program, strerror(failure));
    free(arguments);
    free(environment);
    json_decref(variables);
    posix_spawn_file_actions_destroy(&files);
    return failure ? 0 : child;
}

static bool is_stopped(const struct task *task, struct bs_error *error)
{
    return task->plays && *task->stops != task->stops_when_asked &&
           !bs_fail(error, BS_CANCELLED, "it was stopped");
}

/* False if it could not be started or was cut short. */
static bool run(const struct task *task, json_t *words, const char *output, int *status,
                struct bs_error *error)
{
    pid_t child = is_stopped(task, error) ? 0 : start(task, words, output, error);
    json_decref(words);
    for (double started_s = bs_now_s(); child && waitpid(child, status, WNOHANG) == 0;) {
        bool stopped = is_stopped(task, error);
        if (stopped || *task->closing || bs_now_s() - started_s > patience_s) {
            kill(child, SIGKILL);
            waitpid(child, status, 0);
            if (!stopped)
                return bs_fail(error, BS_CANCELLED,
                               "cut short after %.0f s, which is the limit for the pages; use the "
                               "command line",
                               bs_now_s() - started_s);
            struct bs_error unused; /* It may have started one more job since Stop. */
            bs_client_order(task->client, "stop", NULL, &unused);
            return false;
        }
        bs_sleep_s(0.005);
    }
    return child != 0;
}

json_t *child_run_verb(struct task *task, json_t *words, struct bs_error *error)
{
    char *folder = installed_programs(error);
    char *output = folder ? task_path(task, "result.json", error) : NULL;
    if (!output) {
        json_decref(words);
        free(folder);
        return NULL;
    }
    char *program = bs_format("%s/borescan", folder);
    free(folder);
    json_array_insert_new(words, 1, json_string("--json"));
    json_array_insert_new(words, 0, json_string_nocheck(program));
    int status = 0;
    bool ran = run(task, words, output, &status, error);
    json_t *result = ran ? json_load_file(output, 0, NULL) : NULL;
    if (ran && !result)
        bs_error_set(error, BS_IO, "%s ended with no result (status %d)", program, status);
    if (json_object_get(result, "error")) {
        bs_json_to_error(json_object_get(result, "error"), error);
        json_decref(result);
        result = NULL;
    }
    free(program);
    free(output);
    return result;
}

bool child_run_tool(const struct task *task, json_t *words, const char *output,
                    struct bs_error *error)
{
    int status = 0;
    return run(task, words, output, &status, error) &&
           (status == 0 || bs_fail(error, BS_IO, "cannot write %s; is its disk full?", output));
}
