"""Split a class into two teams so that as many friends as possible play against each other.

That is a maximum cut. `max_cut.py [SECONDS]`
"""

import random
import sys
from itertools import combinations

import rbmsat

PUPILS = range(1, 61)
friendships = random.Random(0).sample(list(combinations(PUPILS, 2)), 300)

# A variable is a pupil's team. Friends on one team make exactly one of their two clauses false.
soft = [(1, clause) for a, b in friendships for clause in ([a, b], [-a, -b])]

result = rbmsat.solve(
    soft=soft,
    time_limit=float(sys.argv[1]) if sys.argv[1:] else 5,
    on_improve=lambda now: print(f"{now.history[-1].seconds:5.2f} s: {now.cost} pairs on one team"),
)

red = {literal for literal in result.model if literal > 0}
across = sum((a in red) != (b in red) for a, b in friendships)
assert across == len(friendships) - result.cost
print("Red: ", *sorted(red))
print("Blue:", *(pupil for pupil in PUPILS if pupil not in red))
print(f"{across} of {len(friendships)} friendships cross the line.")
