#!/usr/bin/env bash
# usage: scripts/debian_depends.sh LIBRARY...
# Prints the Debian packages that hold these shared libraries, as a Depends field.
for library in "$@"; do
  [[ -f $library ]] && dpkg-query --search "$(realpath "$library")" 2>/dev/null
done | cut -d: -f1 | grep -v -e '-dev$' | sort -u | paste -sd,
