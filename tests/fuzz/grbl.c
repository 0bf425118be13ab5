/* A line from a GRBL controller. */
#include "tests/fuzz/fuzz.h"

#include "daemon/stage/reply.h"

#include <math.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *line = bs_allocated(strndup((const char *)data, size));
    struct reply reply = reply_parse(line);
    fuzz_require(*reply_meaning(&reply));
    fuzz_require(isfinite(reply.value));
    for (size_t axis = 0; axis < 3; axis++)
        fuzz_require(isfinite(reply.position[axis]) && isfinite(reply.offset[axis]));
    fuzz_require(reply.kind != REPLY_OK || strcmp(line, "ok") == 0);
    free(line);
    return 0;
}
