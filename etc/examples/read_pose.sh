#!/bin/sh
# Prints the pose once. With jq, this is: reckonctl --json pose | jq .x
set -eu
export LC_ALL=C
pose=$(reckonctl --json pose)
field() { printf '%s\n' "$pose" | tr ',' '\n' | sed -n "s/^\"$1\":\"*\([^\"}]*\).*/\1/p" | head -n 1; }
if [ "$(field state)" = searching ]; then
    echo searching
else
    printf '%s %.3f %.3f %.3f\n' "$(field state)" "$(field x)" "$(field y)" "$(field theta)"
fi
