#!/usr/bin/env bash
# Builds the C library, and installs it with its headers, its Fortran module and sagrada.pc.
#
#     capi/install.sh PREFIX [PROFILE]
set -euo pipefail

mkdir -p "${1:?say where, as in: capi/install.sh /opt/sagrada}"/{include,lib/pkgconfig}
prefix=$(cd "$1" && pwd)
profile=${2:-release}
cd "$(dirname "$0")"

SAGRADA_HEADER_DIR="$prefix/include" cargo build --locked --profile "$profile" --features header
built="${CARGO_TARGET_DIR:-../target}/${profile/#dev/debug}"
for library in "$built"/libsagrada_c.{so,dylib}; do
    if [[ -e $library ]]; then install "$library" "$prefix/lib"; fi
done
install -m 644 include/* "$prefix/include"

cat >"$prefix/lib/pkgconfig/sagrada.pc" <<PC
prefix=$prefix
includedir=\${prefix}/include
libdir=\${prefix}/lib
fortran_module=\${includedir}/sagrada.f90

Name: sagrada
Description: Detector description and conditions
Version: $(cargo pkgid | sed 's/.*@//')
Cflags: -I\${includedir}
Libs: -L\${libdir} -Wl,-rpath,\${libdir} -lsagrada_c
PC
