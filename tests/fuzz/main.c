/* libFuzzer's entry point. $FUZZ_TARGET names the parser. */
#include <stdlib.h>
#include <string.h>

#include "tests/fuzz/targets.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    const char *name = getenv("FUZZ_TARGET");
    const struct fuzz_target *target = fuzz_targets;
    while (name && target->name && strcmp(target->name, name) != 0)
        target++;
    struct text input = {0};
    text_append(&input, size > 0 ? bytes : (const uint8_t *)"", size);
    if (!name || !target->name || !target->holds(&input))
        abort();
    text_free(&input);
    return 0;
}
