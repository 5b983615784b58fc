#!/usr/bin/env bash
# usage: scripts/fuzz.sh [SECONDS [TARGET...]]
# Fuzzes each parser under AddressSanitizer and UndefinedBehaviorSanitizer, for ten minutes by default.
# What breaks one is saved in tests/fuzz/TARGET, where the tests replay it.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

need_packages "${build_packages[@]}" clang libclang-rt-dev
cd "$root"
seconds=${1:-600}
targets=("${@:2}")
((${#targets[@]})) || targets=(sweep csv matrix frf stored mesh fit set archive)
mkdir -p build-fuzz
read -ra libraries <<<"$(pkg-config --cflags --libs libcjson lapacke openblas arpack zlib minizip hdf5)"
clang -std=c11 -O1 -g -fsanitize=fuzzer,address,undefined,float-cast-overflow -fno-sanitize-recover=all -D_GNU_SOURCE \
  -D__SANITIZE_ADDRESS__ -DSLIPSWEEP_VERSION='""' -DMATIO_LIBRARY='""' -DHDF5_LIBRARY='""' -I. -Iinclude -I/usr/include/{suitesparse,arpack} \
  tests/fuzz/parsers.c host/{base,formats,spec,model,design}/*.c host/results/{reader,format}.c \
  "${libraries[@]}" -lcholmod -o build-fuzz/parsers
for target in "${targets[@]}"; do
  mkdir -p "build-fuzz/$target"
  [[ $target != sweep ]] || cp sweeps/*.json build-fuzz/sweep
  FUZZ_TARGET=$target OPENBLAS_NUM_THREADS=1 build-fuzz/parsers -max_total_time="$seconds" -max_len=4096 -timeout=10 \
    -malloc_limit_mb=256 -artifact_prefix="tests/fuzz/$target/" "build-fuzz/$target" "tests/fuzz/$target"
done
