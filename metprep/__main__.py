"""`python -m metprep`."""

from metprep.cli.app import main

if __name__ == "__main__":
    main()
