#include "client/client.h"

#include "base/memory.h"
#include "client/dial.h"
#include "proto/json.h"
#include "proto/request.h"
#include "proto/socket.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>

enum {
    TIMEOUT_S = 8,
    COMMIT_TIMEOUT_S = 300, /* it may write a gigabyte */
};

struct bs_client {
    char *server;
    FILE *input;
    int timeout_s;
};

static bool lost(const struct bs_client *client, struct bs_error *error)
{
    if (!feof(client->input) && errno == EAGAIN)
        return bs_fail(error, BS_UNAVAILABLE, "the daemon at %s gave no answer in %d s",
                       client->server, client->timeout_s);
    return bs_fail(error, BS_UNAVAILABLE, "lost the daemon at %s: %s", client->server,
                   feof(client->input) ? "it closed the connection" : strerror(errno));
}

static bool garbled(const struct bs_client *client, struct bs_error *error)
{
    return bs_fail(error, BS_UNAVAILABLE, "%s does not answer as borescand does", client->server);
}

static void allow_time(struct bs_client *client, int timeout_s)
{
    struct timeval timeout = {.tv_sec = timeout_s};
    if (timeout_s != client->timeout_s)
        setsockopt(fileno(client->input), SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    client->timeout_s = timeout_s;
}

static bool send_request(struct bs_client *client, const char *verb, json_t *arguments,
                         struct bs_error *error)
{
    allow_time(client, strcmp(verb, "commit") == 0 ? COMMIT_TIMEOUT_S : TIMEOUT_S);
    char *line = bs_request_format(verb, arguments, error);
    json_decref(arguments);
    if (!line)
        return false;
    size_t length = strlen(line), sent = 0;
    line[length++] = '\n';
    while (sent < length) {
        ssize_t count = send(fileno(client->input), line + sent, length - sent, MSG_NOSIGNAL);
        if (count < 0 && errno != EINTR)
            break;
        sent += count > 0 ? (size_t)count : 0;
    }
    bool ok = sent == length || lost(client, error);
    free(line);
    return ok;
}

/* A socket with a timeout is not restarted after a signal, even by SA_RESTART. */
static int read_byte(struct bs_client *client)
{
    for (;;) {
        int byte = getc_unlocked(client->input);
        if (byte != EOF || feof(client->input) || errno != EINTR)
            return byte;
        clearerr(client->input);
    }
}

static json_t *read_reply(struct bs_client *client, int byte, struct bs_error *error)
{
    char *line = NULL;
    size_t length = 0;
    FILE *collected = bs_allocated(open_memstream(&line, &length));
    for (; byte != EOF && byte != '\n'; byte = read_byte(client))
        putc_unlocked(byte, collected);
    if (byte == EOF)
        lost(client, error);
    fclose(collected);

    const char *body = byte == EOF ? NULL : strchr(line, '{');
    json_t *reply = body ? json_loads(body, 0, NULL) : NULL;
    if (!reply || strncmp(line, "ok ", 3) != 0) {
        if (reply && strncmp(line, "err ", 4) == 0)
            bs_json_to_error(reply, error);
        else if (byte != EOF)
            garbled(client, error);
        json_decref(reply);
        reply = NULL;
    }
    free(line);
    return reply;
}

json_t *bs_client_call(struct bs_client *client, const char *verb, json_t *arguments,
                       struct bs_error *error)
{
    if (!send_request(client, verb, arguments, error))
        return NULL;
    return read_reply(client, read_byte(client), error);
}

size_t bs_client_call_block(struct bs_client *client, const char *verb, json_t *arguments,
                            void *block, size_t room, struct bs_error *error)
{
    if (!send_request(client, verb, arguments, error))
        return 0;
    int byte = read_byte(client);
    if (byte != '#') {
        json_t *reply = read_reply(client, byte, error);
        if (reply)
            garbled(client, error);
        json_decref(reply);
        return 0;
    }
    size_t size = 0;
    for (int digits = read_byte(client) - '0'; digits > 0 && digits <= 9; digits--)
        size = size * 10 + (size_t)(read_byte(client) - '0');
    for (size_t i = 0; i < size && size <= room && (byte = read_byte(client)) != EOF; i++)
        ((char *)block)[i] = (char)byte;
    if (byte != EOF && size && size <= room && read_byte(client) == '\n')
        return size;
    if (feof(client->input) || ferror(client->input))
        lost(client, error);
    else
        garbled(client, error);
    return 0;
}

static bool present_token(struct bs_client *client, struct bs_error *error)
{
    const char *token = getenv("BORESCAN_TOKEN");
    if (!token || !*token)
        return true;
    json_t *reply =
        bs_client_call(client, "auth", json_pack("{so}", "token", bs_json_string(token)), error);
    json_decref(reply);
    return reply != NULL;
}

struct bs_client *bs_client_new(const char *server, struct bs_error *error)
{
    if (!server)
        server = getenv("BORESCAN_SERVER");
    struct bs_client *client = bs_alloc(1, sizeof *client);
    client->server = server && *server ? bs_copy_text(server) : bs_socket_default_path(error);
    int descriptor = client->server ? bs_dial(client->server, TIMEOUT_S, error) : -1;
    if (descriptor >= 0) {
        client->input = bs_allocated(fdopen(descriptor, "r"));
        if (present_token(client, error))
            return client;
    }
    bs_client_free(client);
    return NULL;
}

void bs_client_free(struct bs_client *client)
{
    if (!client)
        return;
    if (client->input)
        fclose(client->input);
    free(client->server);
    free(client);
}
