"""Finds the line of a TOML file that an error is about, and what was probably meant there."""

import re
from collections import Counter

_HEADING = re.compile(r"\s*(\[\[?)\s*([\w. -]+?)\s*\]")
_KEY = re.compile(r"\s*\"?([\w.-]+)\"?\s*=")
_LONGEST_SHOWN = 100
# The first that matches the line applies.
_ADVICE = (
    (r"=\s*[-+]?\d+,\d{3}\s*(#|$)", "Write a number with no comma: 1480 for thousands, or 1.48 with a decimal point."),
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "Write a decimal point, not a comma."),
    (r"=\s*[-+]?\.\d|=\s*[-+]?\d+\.\s*(#|$)", "Put a digit on both sides of the decimal point, as in 0.5."),
    (r"=\s*[-+]?0\d", "Leave out the zeros in front."),
    (r"=\s*[-+]?[\d.]+\s*,\s*[-+]?\d", "Put a list in square brackets, as in [1, 2, 5]."),
    (r"=\s*[-+]?\d+( \d{3})+", "Write a number with no spaces in it."),
    (r"=\s*[-+]?[\d.,]+\s*(/\s*\d)", "Write a fraction as a decimal number, such as 0.375."),
    (r"=\s*[-+]?[\d.,]+\s*[^\s\d#.,]", "Give the number alone, in the unit that ends the key's name."),
    (r"=\s*G\s*\d", "Give the grade as a number alone, such as 6.3."),
    (r"=\s*(?i:true|false|yes|no)\s*(#|$)", "Write true or false, in small letters."),
    (r"=\s*(#|$)", "The value is missing after the =."),
    (r'=\s*"[^"]*\\', "Put a Windows path in single quotes, or write it with /."),
    (r"""=\s*("[^"]*|'[^']*)$""", "The closing quote is missing."),
    (r"=\s*\[[^]]*$", "The list's closing ] is missing."),
    (r"^[^=]*=\s*[^\s\"'[{\d+-]", 'Put text in straight quotes, as in "steel".'),
    (r"^\s*\w+( \w+)+\s*=", "A key has no spaces in it: join its words with _."),
    (r"^\s*\[[^]]*$|^\s*\[\[[^]]*\]\s*$", "A heading's closing ] is missing."),
    (r"^\s*[^\s=[#][^=]*$", "Write key = value, or begin a comment with #."),
)


def quoted(text: str, number: int) -> str:
    line = [*text.split("\n"), ""][number - 1].strip()
    return f"\n  line {number}: {line[:_LONGEST_SHOWN]}"


def explain(text: str, problem: str) -> str:
    """A parser's message, with the line that it names and advice that fits."""
    lines = text.rstrip().split("\n")
    number = min(int(found[1]), len(lines)) if (found := re.search(r"at line (\d+)", problem)) else len(lines)
    # A list that is never closed is noticed only further down.
    if re.search(r"Unclosed array|end of document", problem) or not _KEY.match(lines[number - 1]):
        opened = (n for n in range(number, 0, -1) if re.search(r"=\s*\[[^]]*$", lines[n - 1][:1000]))
        number = next(opened, number) if "array" in problem or "end of document" in problem else number
    line = lines[number - 1][:1000].strip()
    if re.search(r"twice|overwrite", problem):
        advice = (
            "Each plane begins with [[plane]], in double brackets."
            if "plane" in line and line[0] == "["
            else ("That is given twice. Delete one, or add the missing heading above it.")
        )
    else:
        advice = next((advice for pattern, advice in _ADVICE if re.search(pattern, line)), "")
    return f"{problem}. {advice}".strip() + quoted(text, number)


def line_of(text: str, key: str) -> int | None:
    """Of a key such as plane.2.radius_mm, or else of the nearest table that holds it."""
    places: dict[str, int] = {}
    arrays: Counter[str] = Counter()
    table = ""
    for number, line in enumerate(text.split("\n"), start=1):
        if heading := _HEADING.match(line[:1000]):
            first, dot, rest = heading[2].replace(" ", "").partition(".")
            arrays[first] += heading[1] == "[[" and not rest
            table = (f"{first}.{arrays[first]}" if arrays[first] else first) + dot + rest
            places[table] = number
        elif found := _KEY.match(line[:1000]):
            places[f"{table}.{found[1]}".removeprefix(".")] = number
    while key and key not in places:
        key = key.rpartition(".")[0]
    return places.get(key)
