#!/usr/bin/env bash
# usage: scripts/check-wheel.sh [PIP OPTIONS]
# Makes the Python wheel in build/wheel, installs it outside the checkout, and tries it there.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

need_packages "${build_packages[@]}" python3-venv python3-pandas python3-scipy python3-h5py
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
rm -rf "$root/build/wheel"
/usr/bin/python3 -m venv --system-site-packages "$scratch/venv"
"$scratch/venv/bin/pip" wheel --quiet --no-deps --wheel-dir "$root/build/wheel" "$@" "$root"
"$scratch/venv/bin/pip" install --quiet "$root"/build/wheel/*.whl

cd "$scratch"
native=$(echo venv/lib/python3*/site-packages/slipsweep/native)
strangers=$(ldd "$native"/{slipsweep,libslipsweep.so,libhdf5*,libmatio*} | grep '=>' |
  grep -Ev "slipsweep/native|lib(c|m|dl|rt|pthread|resolv|gcc_s|stdc\+\+)\.so" || true)
if [[ -n $strangers ]]; then
  echo "The wheel needs libraries that it does not carry: $strangers" >&2
  exit 1
fi
venv/bin/slipsweep init hhb
venv/bin/slipsweep run hhb.json --quiet
venv/bin/python -c "import scipy.io; scipy.io.savemat('m.mat', {'M': [[1, 0], [0, 0.5]]})"
venv/bin/python -c "import slipsweep; assert slipsweep.run('hhb.json', set={'model.mass': 'm.mat'}).cases.equals(slipsweep.load('results/hhb').cases)"
echo "The wheel works: $(ls "$root"/build/wheel)"
