"""`python -m sagrada` is the `sagrada` command."""

from . import main

main()
