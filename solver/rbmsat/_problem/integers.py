"""A bounded integer variable as a sum of Boolean ones."""


def digit_values(span: int) -> list[int]:
    """Numbers whose subsets sum to exactly the integers from 0 to `span`: powers of two, and then the rest."""
    powers = [1 << place for place in range(span.bit_length() - 1)]
    return [*powers, span - sum(powers)] if span else []


def digits_of(value: int, span: int) -> list[bool]:
    """Which of `digit_values(span)` to take for a value from 0 to `span`."""
    if not span:
        return []
    places, last = span.bit_length() - 1, digit_values(span)[-1]
    takes_last = value >= 1 << places
    return [bool((value - last * takes_last) >> place & 1) for place in range(places)] + [takes_last]
