#include "formats/scan/folder.h"

#include "base/memory.h"

#include <dirent.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct move {
    char *from, *to;
};

struct moves {
    struct move *items;
    size_t count;
};

struct bs_folder {
    char *path;
    bool existed;
    /* Hidden inside an existing folder, which so keeps its other files; beside a new one. */
    char *aside;
    struct moves arrivals, departures;
    sigset_t old_mask;
};

static const int held_signals[] = {SIGINT, SIGTERM, SIGHUP};

static bool interrupted(const struct bs_folder *folder)
{
    sigset_t pending;
    sigpending(&pending);
    for (size_t i = 0; i < BS_COUNT(held_signals); i++) {
        struct sigaction action;
        if (sigismember(&pending, held_signals[i]) &&
            !sigismember(&folder->old_mask, held_signals[i]) &&
            sigaction(held_signals[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            return true;
    }
    return false;
}

static bool fail_at(const char *path, struct bs_error *error)
{
    return bs_fail(error, BS_IO, "%s: cannot write: %s", path, strerror(errno));
}

static bool make_aside(struct bs_folder *folder, struct bs_error *error)
{
    struct stat status;
    folder->existed = stat(folder->path, &status) == 0;
    const char *slash = strrchr(folder->path, '/');
    int parent_length = slash ? (int)(slash + 1 - folder->path) : 0;
    char *place = folder->existed ? bs_format("%s/", folder->path)
                                  : bs_format("%.*s", parent_length, folder->path);
    bool ok = true;
    for (unsigned serial = 0; ok && !folder->aside; serial++) {
        char *name = bs_format("%s.borescan-%ld-%u.folder", place, (long)getpid(), serial);
        if (mkdir(name, 0777) == 0) {
            folder->aside = name;
        } else {
            ok = errno == EEXIST || fail_at(folder->path, error);
            free(name);
        }
    }
    free(place);
    return ok;
}

struct bs_folder *bs_folder_open(const char *path, struct bs_error *error)
{
    struct bs_folder *folder = bs_alloc(1, sizeof *folder);
    size_t length = strlen(path);
    while (length > 1 && path[length - 1] == '/')
        length--;
    folder->path = bs_format("%.*s", (int)length, path);
    sigset_t held;
    sigemptyset(&held);
    for (size_t i = 0; i < BS_COUNT(held_signals); i++)
        sigaddset(&held, held_signals[i]);
    pthread_sigmask(SIG_BLOCK, &held, &folder->old_mask);
    if (make_aside(folder, error))
        return folder;
    bs_folder_discard(folder);
    return NULL;
}

static struct move *add_move(struct moves *moves)
{
    moves->items = bs_resize(moves->items, moves->count + 1, sizeof *moves->items);
    return &moves->items[moves->count++];
}

const char *bs_folder_add(struct bs_folder *folder, const char *name, struct bs_error *error)
{
    if (interrupted(folder)) {
        bs_error_set(error, BS_CANCELLED, "%s: interrupted", folder->path);
        return NULL;
    }
    struct move *move = add_move(&folder->arrivals);
    move->from = bs_format("%s/%s", folder->aside, name);
    move->to = bs_format("%s/%s", folder->path, name);
    return move->from;
}

void bs_folder_retire(struct bs_folder *folder, const char *name)
{
    char *path = bs_format("%s/%s", folder->path, name);
    struct stat status;
    if (strchr(name, '/') || lstat(path, &status) != 0 || S_ISDIR(status.st_mode)) {
        free(path);
        return;
    }
    *add_move(&folder->departures) =
        (struct move){path, bs_format("%s/old-%s", folder->aside, name)};
}

static void move_back(const struct moves *moves, size_t count)
{
    while (count--)
        rename(moves->items[count].to, moves->items[count].from);
}

static bool move_all(const struct moves *moves, struct bs_error *error)
{
    for (size_t i = 0; i < moves->count; i++) {
        const struct move *move = &moves->items[i];
        struct stat status;
        if (lstat(move->to, &status) == 0)
            bs_error_set(error, BS_CONFLICT, "%s exists already; move it, or choose another folder",
                         move->to);
        else if (rename(move->from, move->to) == 0 || fail_at(move->to, error))
            continue;
        move_back(moves, i);
        return false;
    }
    return true;
}

static bool exchange_files(const struct bs_folder *folder, struct bs_error *error)
{
    if (!move_all(&folder->departures, error))
        return false;
    if (!move_all(&folder->arrivals, error)) {
        move_back(&folder->departures, folder->departures.count);
        return false;
    }
    for (size_t i = 0; i < folder->departures.count; i++)
        unlink(folder->departures.items[i].to);
    return true;
}

bool bs_folder_commit(struct bs_folder *folder, struct bs_error *error)
{
    bool ok = folder->existed
                  ? exchange_files(folder, error)
                  : rename(folder->aside, folder->path) == 0 || fail_at(folder->path, error);
    bs_folder_discard(folder);
    return ok;
}

static void free_moves(struct moves *moves)
{
    for (size_t i = 0; i < moves->count; i++) {
        free(moves->items[i].from);
        free(moves->items[i].to);
    }
    free(moves->items);
}

void bs_folder_discard(struct bs_folder *folder)
{
    if (!folder)
        return;
    for (size_t i = 0; i < folder->arrivals.count; i++)
        unlink(folder->arrivals.items[i].from);
    if (folder->aside)
        rmdir(folder->aside);
    pthread_sigmask(SIG_SETMASK, &folder->old_mask, NULL);
    free_moves(&folder->arrivals);
    free_moves(&folder->departures);
    free(folder->aside);
    free(folder->path);
    free(folder);
}

bool bs_folder_is_empty(const char *path)
{
    DIR *listing = opendir(path);
    if (!listing)
        return errno == ENOENT;
    const struct dirent *entry = readdir(listing);
    while (entry && entry->d_name[0] == '.')
        entry = readdir(listing);
    bool empty = !entry;
    closedir(listing);
    return empty;
}
