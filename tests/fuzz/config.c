/* The daemon's configuration, which a reload reads while the daemon runs. */
#include "tests/fuzz/fuzz.h"

#include "daemon/core/config.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct config config;
    struct bs_error error;
    if (config_load(fuzz_file(data, size), &config, &error)) {
        fuzz_require(config.audio.ceiling_db <= 0 && config.audio.microphone_count > 0);
        config_clear(&config);
    }
    return 0;
}
