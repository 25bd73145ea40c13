# Sourced, not run: a virtual environment with the linter and other people's readers of our files.

python3 -m venv target/python
source target/python/bin/activate
pip install --quiet --disable-pip-version-check --requirement .ci/requirements.txt
