#!/usr/bin/env bash
# usage: bench/kernel_resources.sh [ARCHITECTURE...]
# Prints what ptxas gives each CUDA kernel. It needs the CUDA Toolkit, but no GPU.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
(($#)) || set -- 80 90

echo "| kernel | architecture | registers | stack, bytes | spilled, bytes |"
echo "| --- | --- | --- | --- | --- |"
for architecture in "$@"; do
  nvcc -std=c++17 -O2 -I. -Iinclude -arch="sm_$architecture" -cubin -Xptxas -v -o /dev/null kernels/cuda/kernels.cu 2>&1 | c++filt |
    awk -v sm="sm_$architecture" '
      /Compiling entry/ { split($0, quoted, "\047"); name = quoted[2]; sub(/\(.*/, "", name); stack = "" }
      /stack frame/ && stack == "" { stack = $1; spilled = $5 }
      /Used [0-9]+ registers/ { print "| " name " | " sm " | " $5 " | " stack " | " spilled " |" }'
done
