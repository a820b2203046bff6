"""A week's rota for a help desk: rules are hard clauses, and wishes are soft ones. `rota.py [SECONDS]`"""

import sys
from itertools import pairwise

from pysat.card import CardEnc
from pysat.formula import WCNF, IDPool

import rbmsat

STAFF = "ABCDEFG"
DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
NEEDED = {"early": 2, "late": 2, "night": 1}
MOST_SHIFTS = 5
DAYS_OFF = [(8, "A", "Sat"), (8, "B", "Sat"), (5, "C", "Sat"), (5, "A", "Sun"), (3, "D", "Mon"), (6, "E", "Fri")]
NIGHT_PRICE = {"A": 4, "B": 1, "C": 2, "D": 4, "E": 3, "F": 1, "G": 2}

ids, rota = IDPool(), WCNF()


def works(person, day, shift):
    return ids.id((person, day, shift))


for day in DAYS:
    for shift, count in NEEDED.items():
        rota.extend(CardEnc.equals([works(person, day, shift) for person in STAFF], count, vpool=ids))
for person in STAFF:
    week = [works(person, day, shift) for day in DAYS for shift in NEEDED]
    rota.extend(CardEnc.atmost(week, MOST_SHIFTS, vpool=ids))
    for day in DAYS:
        rota.extend(CardEnc.atmost([works(person, day, shift) for shift in NEEDED], 1, vpool=ids))
        rota.append([-works(person, day, "night")], weight=NIGHT_PRICE[person])
    for today, tomorrow in pairwise(DAYS):  # rest after a night
        rota.append([-works(person, today, "night"), -works(person, tomorrow, "early")])
for weight, person, day in DAYS_OFF:
    for shift in NEEDED:
        rota.append([-works(person, day, shift)], weight=weight)

result = rbmsat.solve(rota, time_limit=float(sys.argv[1]) if sys.argv[1:] else 10)
if result.model is None:
    sys.exit(f"No rota: {result.status}")

chosen = {ids.obj(literal) for literal in result.model if literal > 0}
print("    ", *(f"{shift:6}" for shift in NEEDED))
for day in DAYS:
    print(f"{day:4}", *(f"{' '.join(p for p in STAFF if (p, day, shift) in chosen):6}" for shift in NEEDED))
unmet = [f"{person} works on {day}" for _, person, day in DAYS_OFF if any((person, day, s) in chosen for s in NEEDED)]
print(f"\nUnmet wishes: {', '.join(unmet) or 'none'}. Cost {result.cost} ({result.status.lower()}).")
