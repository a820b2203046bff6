import sys

from rbmsat._proofs.highs.entry import main

main(*map(int, sys.argv[1:]))
