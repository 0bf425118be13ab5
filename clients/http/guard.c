#include "clients/http/guard.h"

#include "base/memory.h"
#include "clients/http/reply.h"

#include <arpa/inet.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

void http_guard_add_headers(struct evhttp_request *request)
{
    static const char *const headers[][2] = {
        {"Content-Security-Policy",
         "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
         "media-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
         "frame-ancestors 'none'; require-trusted-types-for 'script'"},
        {"Cross-Origin-Resource-Policy", "same-origin"},
        {"X-Content-Type-Options", "nosniff"},
        {"Referrer-Policy", "same-origin"},
        {"Cache-Control", "no-store"},
    };
    for (size_t i = 0; i < BS_COUNT(headers); i++)
        http_add_header(request, headers[i][0], headers[i][1]);
}

bool http_guard_is_loopback(const char *address)
{
    struct in_addr four;
    struct in6_addr six;
    if (inet_pton(AF_INET, address, &four) == 1)
        return ntohl(four.s_addr) >> 24 == IN_LOOPBACKNET;
    return inet_pton(AF_INET6, address, &six) == 1 && IN6_IS_ADDR_LOOPBACK(&six);
}

static bool is_this_computer(const char *name)
{
    char own[HOST_NAME_MAX + 1] = "";
    struct in6_addr figures;
    gethostname(own, sizeof own - 1);
    size_t short_length = strcspn(own, ".");
    return inet_pton(AF_INET, name, &figures) == 1 || inet_pton(AF_INET6, name, &figures) == 1 ||
           strcasecmp(name, own) == 0 ||
           (strncasecmp(name, own, short_length) == 0 &&
            (!name[short_length] || strcasecmp(name + short_length, ".local") == 0));
}

/* A stranger's name may be pointed at this computer; an address in figures cannot be. The port is
 * not compared, since a tunnel changes it. */
static bool is_known_host(const char *host, const json_t *names, bool loopback)
{
    int bracket = *host == '[';
    char *name =
        bs_format("%.*s", (int)strcspn(host + bracket, bracket ? "]" : ":"), host + bracket);
    bool known = strcasecmp(name, "localhost") == 0 || http_guard_is_loopback(name) ||
                 (!loopback && is_this_computer(name));
    for (size_t i = 0; i < json_array_size(names); i++)
        known = known || strcasecmp(name, json_string_value(json_array_get(names, i))) == 0;
    free(name);
    return known;
}

static bool is_own_origin(const char *origin, const char *host)
{
    return (strncmp(origin, "http://", 7) == 0 && strcasecmp(origin + 7, host) == 0) ||
           (strncmp(origin, "https://", 8) == 0 && strcasecmp(origin + 8, host) == 0);
}

bool http_guard_admit(struct evhttp_request *request, const json_t *names, bool loopback,
                      bool private, struct bs_error *error)
{
    const char *host = http_header(request, "Host", "");
    const char *origin = http_header(request, "Origin", NULL);
    const char *site = http_header(request, "Sec-Fetch-Site", "none");
    if (!is_known_host(host, names, loopback))
        return bs_fail(error, BS_DENIED, "this server is not known as '%.100s'; see --allow-host",
                       host);
    if ((origin && !is_own_origin(origin, host)) ||
        (private && strcmp(site, "none") != 0 && strcmp(site, "same-origin") != 0))
        return bs_fail(error, BS_DENIED, "requests from other sites are refused");
    /* No form can send this type, and another site's script must ask first. */
    if (evhttp_request_get_command(request) == EVHTTP_REQ_POST &&
        strncasecmp(http_header(request, "Content-Type", ""), "application/json", 16) != 0)
        return bs_fail(error, BS_DENIED, "a POST must be of the type application/json");
    return true;
}
