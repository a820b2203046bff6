"""How long the optional calls of core-guided search may take: those that try to strengthen a core."""

START = 0.02  # seconds that each kind of call has in any case
SHARE = 0.25  # of the time of the necessary calls, which each kind may lose on calls that fail
REWARD = 4  # failures that one success pays for


class Allowance:
    """Where such calls succeed they go on without limit, and where they fail they take a small share of the time."""

    def __init__(self, start: float = START) -> None:
        self._earned, self._lost, self._failures = start, 0.0, 0

    def is_open(self, necessary_seconds: float) -> bool:
        return self._lost <= self._earned + SHARE * necessary_seconds

    def record(self, succeeded: bool, seconds: float) -> None:
        if succeeded:
            self._earned += REWARD * self._lost / max(self._failures, 1)
        else:
            self._lost, self._failures = self._lost + seconds, self._failures + 1
