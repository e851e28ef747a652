"""`python -m exactlf` is the `exactlf` command."""

import sys

from exactlf.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
