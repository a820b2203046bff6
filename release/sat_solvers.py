"""The SAT solvers that the bundle holds. PySAT's own wheel has more, and Lingeling's licence forbids competitions."""

# Named as in PySAT's build. Read a solver's licence before you add it: Glucose after 3.0 asks for its
# authors' permission before use in a competition, and Ergo comes without a licence.
SHIPPED = ("cadical300", "glucose30", "minisatgh")


def notice_name(solver: str) -> str:
    return f"LICENSE-{solver}.txt"
