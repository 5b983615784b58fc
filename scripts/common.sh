# shellcheck shell=bash
# What run.sh, test.sh and .ci/run share: installing Debian packages, and building.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

build_packages=(build-essential cmake pkg-config libcjson-dev liblapacke-dev libopenblas-dev libsuitesparse-dev
  libarpack2-dev libmatio-dev libnlopt-dev libcminpack-dev zlib1g-dev libminizip-dev libhdf5-dev)
test_packages=(libcmocka-dev libfftw3-dev python3-numpy python3-scipy python3-pytest python3-pytest-xdist
  python3-pandas python3-jsonschema python3-h5py time libopenmpi-dev openmpi-bin chromium file git)

# Installs whichever of the packages are missing, and says so.
need_packages() {
  local missing=() package as_root=()
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian or Ubuntu; make sure that you have the equivalents of: $*" >&2
    return
  fi
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "Installing missing Debian packages: ${missing[*]}" >&2
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# build FOLDER [CMAKE OPTIONS]. The compiler's output is shown only if it fails.
build() {
  local folder=$root/$1
  shift
  mkdir -p "$folder"
  echo "Building in $folder" >&2
  if ! { cmake -S "$root" -B "$folder" "$@" && cmake --build "$folder" --parallel "$(nproc)"; } >"$folder/build.log" 2>&1; then
    tail -n 60 "$folder/build.log" >&2
    return 1
  fi
}

# build_program [CMAKE OPTIONS]
# shellcheck disable=SC2120
build_program() {
  need_packages "${build_packages[@]}"
  build build "$@"
}

build_tests() {
  need_packages "${build_packages[@]}" "${test_packages[@]}"
  build build -DSLIPSWEEP_TESTS=ON
}
