"""Read the text that follows a flag."""

import argparse
import re
from typing import Any

CONE = "BX,BY,BZ:WHAT:DEG"
AIM = "BX,BY,BZ:DX,DY,DZ"


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in re.split(r"[,\s]+", text.strip("[]() "))]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers separated by commas") from None


def whole_numbers(text: str) -> list[int]:
    if not all(number.is_integer() for number in numbers(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not whole numbers")
    return [int(number) for number in numbers(text)]


def names(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def weights(text: str) -> str | list[float]:
    return numbers(text) if re.search(r"[\d,]", text) else text


def sample(text: str) -> int:
    if text != "all" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number of cases nor 'all'")
    return 2**62 if text == "all" else int(text)


def aim(text: str) -> list[list[float]]:
    if text.count(":") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not {AIM}: a boresight and a direction")
    return [numbers(part) for part in text.split(":")]


def cone(text: str) -> list[Any]:
    try:
        boresight, direction, half_angle = text.split(":")
        return [numbers(boresight), direction if direction.strip().isalpha() else numbers(direction), float(half_angle)]
    except (ValueError, argparse.ArgumentTypeError):
        wanted = "a boresight, a direction and a half angle. The direction may be a name, such as sun"
        raise argparse.ArgumentTypeError(f"{text!r} is not BX,BY,BZ:DX,DY,DZ:DEG: {wanted}") from None
