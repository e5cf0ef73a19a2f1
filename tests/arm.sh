#!/bin/sh
# Cross-builds, and runs the unit tests and a replay under qemu-user: arm.sh BUILD ARCHITECTURE TRIPLET QEMU
# The libraries are unpacked into the build folder, so this machine gains no foreign packages.
set -eu
build=$1/$2 architecture=$2 triplet=$3 qemu=$4
root=$(realpath -m "$build/root")

if [ ! -e "$root/complete" ]; then
    echo "Fetching Debian's $architecture libraries."
    rm -rf "$root" && mkdir -p "$build"
    tools/bootstrap --variant=extract --architectures="$architecture" \
        --include=libserialport-dev,libsystemd-dev,libcjson-dev,libyaml-dev,libsuitesparse-dev,libmicrohttpd-dev,check \
        --include=libpng-dev,libsqlite3-dev,libbz2-dev,liblz4-dev,libzstd-dev,zlib1g-dev "$root"
    touch "$root/complete"
fi
libraries=$root/usr/lib/$triplet
search=$libraries:$libraries/blas:$libraries/lapack:$root/lib/$triplet

PKG_CONFIG_LIBDIR=$libraries/pkgconfig make --no-print-directory -s -j"$(nproc)" BUILD="$build" CC="$triplet-gcc" AR="$triplet-ar" \
    CPPFLAGS="-idirafter $root/usr/include" CFLAGS="-O2 -Wconversion -Werror" \
    LDFLAGS="-L/usr/$triplet/lib -L$libraries -Wl,-rpath-link,$search" all "$build/unit-tests"

emulated() { "$qemu" -L "/usr/$triplet" -E LD_LIBRARY_PATH="/usr/$triplet/lib:$search" "$@"; }
emulated "$build/unit-tests"
emulated "$build/reckon-lab" simulate hall --out "$build/hall" >/dev/null
emulated "$build/reckon-lab" replay "$build/hall/log.jsonl" --config "$build/hall/config.yaml" --json | python3 -c '
import json, sys
rmse = json.load(sys.stdin)["rmse"]
print(f"{sys.argv[1]}: the hall replays with an RMSE of {1000 * rmse:.1f} mm")
sys.exit(rmse > 0.005)' "$architecture"

# The emulator logs each instruction, which is slow. The difference of two lengths leaves out the start.
instructions() {
    emulated "$build/reckon-lab" simulate hall --duration "$1" --out "$build/short" >/dev/null
    emulated -singlestep -d nochain,exec "$build/reckon-lab" replay "$build/short/log.jsonl" \
        --config "$build/short/config.yaml" 2>&1 >/dev/null | grep -c '^Trace'
}
if [ "$architecture" = arm64 ]; then
    echo "arm64: a replay of the hall takes $((($(instructions 8) - $(instructions 4)) / 28000)) thousand instructions a scan"
fi
