#!/usr/bin/env bash
# Installs Geant4 and a glTF reader for the geometry tests and benchmarks.
# Prints the Python that has them, for SAGRADA_GEANT4_PYTHON.
set -euo pipefail

environment="$(cd "$(dirname "$0")/.." && pwd)/target/geant4"
python3 -m venv "$environment"
"$environment/bin/pip" install --quiet --disable-pip-version-check geant4-pybind==0.1.3 trimesh==4.12.2 >&2
echo "$environment/bin/python"
