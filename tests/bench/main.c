#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/bench/bench.h"

int main(int argc, char **argv)
{
    if (argc == 4 && strcmp(argv[1], "pipeline") == 0)
        return time_pipeline(load_tape(argv[2], argv[3]));
    if (argc == 4 && strcmp(argv[1], "export") == 0)
        return export_for_peer(load_tape(argv[2], argv[3]));
    if (argc == 3 && strcmp(argv[1], "echo") == 0)
        return serve_echo(argv[2]);
    if (argc == 3 && strcmp(argv[1], "requests") == 0)
        return time_requests(argv[2]);
    fputs("Usage: bench pipeline|export SCENARIO SEED|CONFIG LOG, or bench echo|requests SOCKET\n",
          stderr);
    return 2;
}
