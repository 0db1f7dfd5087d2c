"""`python -m vemstokes` is the `vemstokes` command."""

import sys

from vemstokes.cli import main

if __name__ == "__main__":
    sys.exit(main())
