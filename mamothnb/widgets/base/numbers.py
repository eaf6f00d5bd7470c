"""Numbers as people type them."""

import re

from mamothnb.core.errors import InputError


def parse_number(text: str) -> float:
    """The number in 250, 1,000, 0,5, −1e−6, 5% or 1/3. It is an int if it is whole."""
    digits = re.sub(r"\s", "", text).replace("−", "-").replace("∞", "inf")
    has_thousands = re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?%?", digits)
    digits = digits.replace(",", "" if has_thousands else ".")
    above, slash, below = digits.removesuffix("%").partition("/")
    try:
        value = float(above) / (float(below) if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{text!r} is not a number. Type one such as 250, 0.05 or 1e-6.") from None
    if digits.endswith("%"):
        value = float(f"{value / 100:.15g}")
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def exact_text(value: float) -> str:
    """The number with all its digits, short of the noise in the last few."""
    return f"{value:,.12g}".replace("e-0", "e-").replace("-", "−")
