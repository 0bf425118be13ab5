#include "clients/http/pages.h"

#include "base/memory.h"
#include "clients/common/installed.h"
#include "clients/http/reply.h"

#include <libgen.h>
#include <string.h>

char *http_pages_find(const char *site, struct bs_error *error)
{
    char *path = installed_data(site, error);
    return path ? dirname(path) : NULL;
}

/* NULL unless the name is one plain word and a known ending, so no path can leave the folder. */
static const char *type_of(const char *name)
{
    static const char *const types[][2] = {
        {".html", "text/html; charset=utf-8"},
        {".css", "text/css; charset=utf-8"},
        {".js", "text/javascript; charset=utf-8"},
        {".svg", "image/svg+xml"},
    };
    const char *ending = name + strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789-");
    for (size_t i = 0; i < BS_COUNT(types); i++)
        if (strcmp(ending, types[i][0]) == 0)
            return types[i][1];
    return NULL;
}

bool http_pages_serve(struct evhttp_request *request, const char *folder, const char *site,
                      const char *path)
{
    const char *name = *path == '/' && path[1] ? path + 1 : "index.html";
    const char *type = type_of(name), *owners[] = {site, "http"};
    bool served = false;
    for (size_t i = 0; type && !served && i < BS_COUNT(owners); i++) {
        char *file = bs_format("%s/%s/pages/%s", folder, owners[i], name);
        served = http_reply_file(request, type, file);
        free(file);
    }
    return served;
}
