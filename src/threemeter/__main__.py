"""`python -m threemeter`."""

from threemeter.cli.main import main

main()
