"""Tables as R, MATLAB, NumPy, pandas, Stata and LaTeX print them, with spaces between the cells."""

import re
from collections.abc import Iterator
from itertools import pairwise, takewhile
from statistics import mode
from textwrap import dedent

from mamothnb.core.errors import InputError
from mamothnb.core.tables.alignment import counts_up
from mamothnb.core.tables.cells import NUMBER, is_numeric, parse
from mamothnb.core.tables.grid import Row

COMMENT = re.compile(r"\s*(#(?![\d,;\t]|N/A|[A-Z/0]+!|\w+(,[\d.]+)+$)|//|% )")
R_CODE = re.compile(r"\b(structure|matrix|rbind|cbind)\s*\(\s*(\w+\s*=\s*)?c\(")
MARKUP = re.compile(r'\s*(?:(\[?\s*\{\s*"[^"]*"\s*:)|<(?:\?xml|!doctype|html|table)\b)', re.IGNORECASE)
COLUMN_TYPE = r"---|str|cat|[iuf](8|16|32|64)|varchar|double|u?int(8|16|32|64)"
LITERAL = re.compile(r"\s*([\w.]+\s*=\s*)?([\w.]+\()?(\[[-+\d\s.,;eE/\[\]]*\])(, *\w+=[\w.]+)*\)?;?\s*")
#: A word, or a number with what belongs to it, as in "50 %" and "0.5 ± 0.1".
TOKEN = re.compile(r'"([^"]*)"|(\S+(?:(?<=\d) %(?!\S)|(?<=\d) ± \S+|(?<=\d) \([\d.]+\))?)')
TITLE = re.compile(
    r".*(\b(matri(x|ces)|transitions?|table|probabilities|counts|model|data|of)\b|=|:\s*$|:.*\d)",
    re.IGNORECASE,
)
#: Holds the words of one label together until the line is split.
GLUE = "\ue000"


def without_markup(lines: list[str]) -> list[str]:
    """The lines less the prompts, brackets and commands around a printed table."""
    text = "\n".join(lines)
    if R_CODE.search(text):
        raise InputError("This is R code, which is not run. Save the matrix in R with write.csv or saveRDS.")
    if markup := MARKUP.match(text):
        kind = "JSON" if markup[1] else "HTML or XML"
        raise InputError(
            f"This is {kind}, which is not read. Save the table as CSV, or pass it as a DataFrame."
        )
    if "│" in text:  # as polars and DuckDB draw their tables, with a row of the columns' types
        text = re.sub(rf"(?m)^([┌├╞└].*|shape: .*|│(\s*({COLUMN_TYPE})?\s*[│┆])+)$", "", text)
        text = re.sub("[│┆]", "|", text)
    if all(re.match(r"#[#>] |\s*$", line) for line in lines):  # as knitr marks its output
        text = re.sub(r"(?m)^#[#>] ", "", text)
    if literal := LITERAL.fullmatch(text.replace("{", "[").replace("}", "]")):
        rows = re.split(r"\]" if literal[3].count("[") > 1 else r"[;\n]", literal[3])
        return [" ".join(re.findall(r"[^\s,\[\]]+", row)) for row in rows]
    if "&" in text and "\\\\" in text:
        text = re.sub(r"\\(begin|end|c?line|cmidrule)\b.*|\\(\w+rule|hline)|\\\\|\$", "", text)
        text = re.sub(r"\\\w+\{([^{}]*)\}", r"\1", text).replace("&", "\t").replace("\\%", "%")
    text = re.sub(r"\{'(?:weight|probability)': ([^,{}]+)\}", r"\1", text)  # networkx
    lines = _unwrapped(dedent(text).split("\n"))
    return [re.sub(r"\[,(\d+)\]|^\s*\[(\d+),\]", r"\1\2", line) for line in lines]


def _unwrapped(lines: list[str]) -> list[str]:
    """A table whose columns were printed in several blocks, with the blocks side by side."""
    by_matlab = [
        at for at, line in enumerate(lines) if re.fullmatch(r"\s*Columns? \d+( \w+ \d+)?:?\s*", line)
    ]
    starts = by_matlab or [at for at, line in enumerate(lines) if re.match(r" {2,}(?! |\[\d+,\])", line)]
    blocks = [
        [line.rstrip("\\ ") for line in lines[start + bool(by_matlab) : end] if line.strip()]
        for start, end in pairwise([*starts, len(lines)])
    ]
    if len(blocks) < 2 or len(set(map(len, blocks))) > 1 or len(blocks[0]) < 3 - len(by_matlab[:1]):
        return lines
    if not by_matlab:  # R and pandas repeat the row labels, under other headings
        parts = [
            [re.split(r"(?=\s[-.\d])", line.strip(), maxsplit=1) for line in block[1:]] for block in blocks
        ]
        if len({tuple(row[0].strip() for row in part) for part in parts}) > 1 or set(
            blocks[0][0].split()
        ) & set(blocks[1][0].split()):
            return lines
        blocks[1:] = [
            [block[0], *(row[-1] for row in part)] for block, part in zip(blocks[1:], parts[1:], strict=True)
        ]
    return lines[: starts[0]] + ["  ".join(row) for row in zip(*blocks, strict=True)]


def split_at_spaces(lines: list[str]) -> Iterator[Row]:
    """The cells of each line. Titles stay whole, and so do labels of several words."""
    lines = [
        re.sub(r"(?<!\S)[|:](?!\S)", " ", line) if "|" in line or ":" in line else line for line in lines
    ]
    is_long = len(lines) > 2 * len(max(lines, key=len).split()) + 30
    phrases = _phrases(lines[: 200 if is_long else None])
    lines = (
        [phrases.sub(lambda match: GLUE.join(match[0].split()), line) for line in lines] if phrases else lines
    )
    sample = [line for line in lines[:: len(lines) // 100 + 1 | 1] if not COMMENT.match(line)]
    sample = [line[:2000] for line in sample if any(map(is_numeric, line[:2000].split()[1:]))]
    firsts, gaps = [line.split()[0] for line in sample], list(map(_at_gaps, sample))
    labels = {word for word in firsts if not is_numeric(word)}
    # If wide gaps alone part the cells of most lines, labels may hold single spaces.
    width = mode(map(len, gaps or [[]]))
    phrase_ends = [cell.split()[-1] for row in gaps if len(row) == width for cell in row if " " in cell]
    is_numbered = counts_up(firsts) and any(" " in row[0] for row in gaps)
    is_aligned = width > 2 and not is_numbered and not any(map(is_numeric, phrase_ends))
    width = width if is_aligned else mode(len(_words(line)) for line in sample or [""])
    for number, line in enumerate(lines, start=1):
        cells = _words(line)
        apart = _at_gaps(line) if len(cells) < 200 else cells
        is_words = bool(sample) and sum(map(is_numeric, cells[-10:])) < 2
        if COMMENT.match(line) or (
            is_words and len(labels.intersection(cells)) < 2 and _is_title(line, cells)
        ):
            cells = [line.strip()]
        elif (is_aligned or is_words) and max(width - is_words, 2) <= len(apart) <= width < len(cells):
            cells = apart
        # A lone word that stands to the right names the columns, as in R's tables.
        margin = [""] * (is_words and len(cells) == 1 and line.startswith("  "))
        yield number, margin + ([cell.replace(GLUE, " ") for cell in cells] if phrases else cells)


def _at_gaps(line: str) -> list[str]:
    return [cell.strip('"') for cell in re.split(r"\s{2,}|\t", line.strip())]


def _words(line: str) -> list[str]:
    if not any(sign in line for sign in '"%±('):
        return line.split()
    return [quoted or bare for quoted, bare in TOKEN.findall(line)]


def _is_title(line: str, cells: list[str]) -> bool:
    """Whether a line of words is a sentence or a caption, and neither a header nor an edge."""
    if ":" in line or "=" in line:
        return bool(TITLE.match(line))
    is_row = cells and is_numeric(cells[-1]) and not re.fullmatch(r"(19|20)\d\d", cells[-1])
    if is_row or re.search(r'\S\s{2,}\S|"', line) or GLUE in "".join(cells) or {"from", "to"} <= set(cells):
        return False
    return bool(TITLE.match(line) or re.fullmatch(r"\s*[A-Z][a-z]+( [a-z]{2,}){2,}[\s\d]*", line))


def _phrases(lines: list[str]) -> re.Pattern[str] | None:
    """A pattern for the labels of a matrix that have spaces in them: "Red maple", or "Stage 1"."""
    rows = [line[:300].split() for line in lines if '"' not in line and not COMMENT.match(line)]
    rows = [row for row in rows if len(row) > 2 and all(parse(cell)[0] == NUMBER for cell in row[-2:])]
    starts = [list(takewhile(lambda cell: not is_numeric(cell), row[row[0].isdigit() :])) for row in rows]
    # In an edge list two words are two labels, and each of them stands first somewhere.
    is_edge_list = {start[0] for start in starts if start} & {
        start[-1] for start in starts if start[1:]
    } and all(start[1:] for start in starts)
    is_edge_list = is_edge_list or len(set(map(tuple, starts))) < len(starts) - 2
    labels = sorted((start for start in starts if len(start) > 1 and not is_edge_list), key=len, reverse=True)
    patterns = [" +".join(map(re.escape, label)) for label in labels]
    stems = [re.search(r"(?<!\S)([^\W\d]+\.?) \d+\s+\1 \d+(?!\S)", line[:300]) for line in lines[:30]]
    patterns += [re.escape(stem[1]) + r" \d+" for stem in stems if stem]
    if len(rows) > 1 and len({row[0] for row in rows}) == 1 and starts[0]:
        patterns.append(re.escape(rows[0][0]) + r" +\d+")
    return re.compile(rf"(?<!\S)({'|'.join(patterns)})(?!\S)") if patterns else None
