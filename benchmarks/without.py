"""The command with techniques left out, for ablations: `python -m benchmarks.without A,B [arguments]`."""

import sys

from rbmsat._cli import main

if __name__ == "__main__":
    main(frozenset(sys.argv.pop(1).split(",")))
