"""A week's rota for a ward: rules are hard constraints, and wishes and shortfalls have prices. `rota.py [SECONDS]`"""

import sys
from itertools import pairwise, product

import rbmsat

STAFF = ["Nurse A", "Nurse B", "Nurse C", "Nurse D", "Nurse E", "Nurse F", "Nurse G"]
DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
NEEDED = {"early": 2, "late": 2, "night": 1}
USUAL_SHIFTS = 5
MOST_OVERTIME = 2  # shifts
MOST_NIGHTS = 2
SHORTFALL_PRICE = 20  # for each nurse that a shift lacks
OVERTIME_PRICE = 6
CHANGE_PRICE = 1  # for each shift that a nurse gains or loses once the plan is out
NIGHT_PRICE = dict(zip(STAFF, [4, 1.5, 2, 4, 3, 1.25, 2], strict=True))
DAYS_OFF = [(8, 0, "Sat"), (8, 1, "Sat"), (5, 2, "Sat"), (4.5, 3, "Sat"), (5, 0, "Sun"), (3, 3, "Mon"), (6, 4, "Fri")]
SECONDS = float(sys.argv[1]) if sys.argv[1:] else 5

works = {key: number for number, key in enumerate(product(STAFF, DAYS, NEEDED), 1)}


def count(people, days, shifts):
    return [(1, works[key]) for key in product(people, days, shifts)]


def show(title, rota):
    if rota.compute(time_limit=SECONDS) is None:
        sys.exit(f"No rota: {rota.status}")
    shift = {(person, day): name for (person, day, name), number in works.items() if number in rota.model}
    print(f"{title}\n\n{'':8}", *(f"{day:6}" for day in DAYS), "overtime")
    for person in STAFF:
        print(f"{person:8}", *(f"{shift.get((person, day), '.'):6}" for day in DAYS), rota.values[person, "overtime"])
    unmet = [f"{name} ({cost:g})" for name, cost in rota.violations().items()]
    print(f"\nUnmet wishes: {', '.join(unmet) or 'none'}. Cost {rota.cost} ({rota.status.lower()}).\n")


with rbmsat.MaxSAT() as rota:
    for day, (name, needed) in product(DAYS, NEEDED.items()):
        cover = count(STAFF, [day], [name])
        rota.add_linear(cover, ">=", needed, weight=SHORTFALL_PRICE, per_unit=True, name=f"{needed} on {day} {name}")
    for person in STAFF:
        overtime = rota.add_integer((person, "overtime"), 0, MOST_OVERTIME)
        rota.add_linear([*count([person], DAYS, NEEDED), (-1, overtime)], "<=", USUAL_SHIFTS)
        nights = count([person], DAYS, ["night"])
        rota.add_linear(nights, "<=", MOST_NIGHTS)
        rota.add_objective(nights, NIGHT_PRICE[person])
        rota.add_objective([(OVERTIME_PRICE, overtime)])
        for day in DAYS:
            rota.add_linear(count([person], [day], NEEDED), "<=", 1)
        for today, tomorrow in pairwise(DAYS):  # rest after a night
            rota.add_clause([-works[person, today, "night"], -works[person, tomorrow, "early"]])
    for weight, who, day in DAYS_OFF:
        rota.add_linear(count([STAFF[who]], [day], NEEDED), "==", 0, weight=weight, name=f"{STAFF[who]} off on {day}")
    show("The plan", rota)

    rota.stay_near(rota.plan, CHANGE_PRICE, over=works.values(), name="no changes")
    rota.add_linear(count(["Nurse F"], ["Wed", "Thu", "Fri"], NEEDED), "==", 0)
    show("After Nurse F has called in sick from Wednesday to Friday", rota)
