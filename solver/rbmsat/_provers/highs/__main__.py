import sys

from rbmsat._provers.highs.entry import main

main(*map(int, sys.argv[1:]))
