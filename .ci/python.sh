# Sourced, not run: a virtual environment with the linters, Geant4, and other people's readers of our files.

python3 -m venv target/python
source target/python/bin/activate
pip install --quiet --disable-pip-version-check --requirement .ci/requirements.txt
export SAGRADA_GEANT4_PYTHON="$VIRTUAL_ENV/bin/python"
