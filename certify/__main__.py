"""`python -m certify CERTIFICATE`: exit 0 if accepted, 1 if rejected, 2 if it was not checked."""

from __future__ import annotations

import argparse
import sys

from certify import PastLimit, Rejected, check
from certify.limits import DEFAULT_SECONDS


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m certify", description="Check a certificate.")
    parser.add_argument("certificate")
    parser.add_argument("--time-limit", type=float, default=DEFAULT_SECONDS, metavar="SECONDS")
    options = parser.parse_args()
    if not options.time_limit > 0:
        parser.error("the time limit must be a positive number of seconds")
    try:
        claim = check(options.certificate, seconds=options.time_limit)
    except PastLimit as error:
        print(f"undecided: {error}; this neither shows nor refutes the claim", file=sys.stderr)
        return 2
    except Rejected as error:
        print(f"rejected: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        print(f"{options.certificate}: cannot be read: {error.strerror}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    try:
        print(f"accepted: {claim}", flush=True)
    except OSError as error:  # a traceback's status, 1, would read as a rejection
        print(f"accepted, but the claim cannot be printed: {error.strerror}", file=sys.stderr)
        sys.stdout = None  # or exiting would try again
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
