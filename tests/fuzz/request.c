/* A line of the protocol, up to where its verb would run. */
#include "tests/fuzz/fuzz.h"

#include "daemon/commands/call.h"

#include <string.h>

static void require_one_ascii_line(const char *text)
{
    for (; *text; text++)
        fuzz_require(*text >= ' ' && *text != '#');
}

static void require_round_trip(const struct bs_request *request)
{
    struct bs_error error;
    char *line = bs_request_format(request->verb, request->arguments, &error);
    if (!line)
        return; /* quoting made it too long */
    struct bs_request again;
    fuzz_require(bs_request_parse(line, strlen(line), &again, &error));
    fuzz_require(json_equal(again.arguments, request->arguments));
    json_decref(again.arguments);
    free(line);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct lab lab = {0};
    struct session session = {.role = ROLE_LOCAL};
    bs_request_is_http((const char *)data, size);
    struct call *call = call_new(&lab, &session, (const char *)data, size);
    require_one_ascii_line(call->request.tag);
    if (call->error.code) {
        char *reply = call_reply(call);
        require_one_ascii_line(reply);
        free(reply);
    } else {
        require_round_trip(&call->request);
    }
    call_free(call);
    return 0;
}
