#!/bin/sh
# Fuzzes each parser: run.sh BUILD SECONDS. A finding lands in tests/fuzz/findings, and is a test from then on.
set -eu
export build="$1" seconds="$2"
mkdir -p tests/fuzz/findings
PYTHONPATH=tests python3 -B tests/fuzz/seed.py "$build/reckon-lab" "$build/fuzz/corpus"
# shellcheck disable=SC2016 # the inner shell expands these
printf '%s\n' lidar arduino log config map pose request image bag | xargs -P "$(nproc)" -n 1 sh -c '
    FUZZ_TARGET=$0 "$build/fuzz/fuzzer" "$build/fuzz/corpus/$0" -max_total_time="$seconds" -timeout=20 -dict=tests/fuzz/words.dict \
        -close_fd_mask=2 -artifact_prefix="tests/fuzz/findings/$0-" >"$build/fuzz/$0.txt" 2>&1 &&
        echo "$0: $(tail -n 1 "$build/fuzz/$0.txt")" || { echo "$0: FAILED; see $build/fuzz/$0.txt"; exit 1; }'
