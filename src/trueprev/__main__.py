"""`python -m trueprev` is the `trueprev` command."""

import sys

from trueprev.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
