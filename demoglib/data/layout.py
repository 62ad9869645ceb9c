"""Finding the tables in a sheet: their titles, their headings and their rows of data."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_
from typing import Any

from demoglib.data import labels, words
from demoglib.data.cells import MISSING, check_widths, is_number
from demoglib.data.files import HEAD, Row, Sheet
from demoglib.data.labels import Meaning, age_from_date, age_label, plain, year_label

#: A header may be followed by this many rows of units and notes before the data.
SUBHEADINGS = 6


@dataclass(frozen=True)
class Header:
    """A row of headings. `keys` gives the columns that label each row's age, year and sex."""

    row: int
    meanings: list[Meaning]
    keys: dict[str, int]
    #: ``"year"`` or ``"age"`` if the headings are years or ages, as in a matrix.
    across: str | None = None

    @property
    def down(self) -> str:
        """The key that every row of data has."""
        return "year" if self.across == "age" else "age"

    def fits(self, row: Row) -> bool:
        """Whether `row` has an age, or a year, where this header expects one."""
        j = self.keys[self.down]
        return j < len(row) and bool((age_label if self.down == "age" else year_label)(row[j]))


@dataclass
class Table:
    """One header with its rows of data. All numbers are positions in the sheet."""

    sheet: Sheet
    header: Header
    title: list[int]
    rows: list[int] = field(default_factory=list)
    #: Notes and totals, among or under the data.
    skipped: list[int] = field(default_factory=list)

    def asides(self) -> list[str]:
        """Wherever a word about the table may stand, down to a note or an unused column."""
        lines = (*self.title, *self.skipped, self.header.row, self.rows[0])
        return [self.sheet.text(i) for i in lines]


def find_header(rows: Sequence[Row], start: int, names: Mapping[str, str]) -> Header | None:
    """The last row of headings before the first row of data."""
    best, since = None, 0
    for i in range(start, min(start + HEAD, len(rows))):
        if not _filled(rows[i]):
            continue
        if best and best.fits(rows[i]) and since <= SUBHEADINGS and not _is_prose(rows[i], best):
            return best
        found = _header(i, rows[i], names)
        best, since = (found, 0) if found else (best, since + 1)
    return best if since == 0 else None


def find_tables(sheet: Sheet, names: Mapping[str, str]) -> Iterator[Table]:
    """Every table in the sheet, from the top. `names` translates unknown headings."""
    start = 0
    while header := find_header(sheet.rows, start, names):
        table, first = _with_headings(sheet, header, start, names)
        stop = _collect_rows(table, first, names)
        if not table.rows:
            raise sheet.error(header.row, "there are headings, but no data under them.")
        check_widths(sheet, table.rows, len(table.header.meanings))
        _find_sex_column(table)
        yield table
        if stop == len(sheet.rows):
            return
        start = table.rows[-1] + 1


def _find_sex_column(table: Table) -> None:
    """A column that spells out a sex in every row gives the sex, whatever its heading."""
    rows, keys = table.sheet.rows, table.header.keys
    spelt = re.compile("|".join(words.SEXES.values()))
    for j in range(len(table.header.meanings)):
        is_sex = "sex" not in keys and all(spelt.fullmatch(plain(rows[i][j])) for i in table.rows)
        if is_sex and any(labels.sex_label(rows[i][j]) != "total" for i in table.rows):
            keys["sex"] = j


def _filled(row: Row) -> list[Any]:
    return [cell for cell in row if str(cell).strip()]


def _is_prose(row: Row, header: Header) -> bool:
    """Whether the row is a note: not all numbers, and short of values where they belong."""
    cells = [plain(cell) for cell in _filled(row)]
    if re.match(r"#|[^\d:]+:", cells[0]):
        return True
    if all(is_number(cell) or cell in MISSING or year_label(cell) for cell in cells):
        return not re.search(r"\d", "".join(cells))
    values = [j for j in range(len(header.meanings)) if j not in header.keys.values()]
    known = [j for j in values if header.meanings[j] != Meaning()] or values
    found = [plain(row[j]) for j in known if j < len(row)]
    year = header.keys.get("year")
    dated = year is None or (year < len(row) and year_label(row[year]))
    if not dated and not header.fits(row) and not all(is_number(c) or c in MISSING for c in found):
        return True  # words stand in the places of the year, the age and a value
    labelled = header.fits(row) and dated and 1 < len(cells) <= len(header.meanings)
    return not labelled and 2 * sum(is_number(c) or c == "." for c in found) <= len(known)


def _header(i: int, row: Row, names: Mapping[str, str]) -> Header | None:
    """Read a row as headings: those of a long table, or the years or ages of a matrix."""
    cells = _filled(row)
    if len(cells) < 2:
        return None
    row = [names.get(plain(cell), cell) for cell in row]
    meanings = [labels.heading(cell) for cell in row]
    keys: dict[str, int] = {}
    for j in sorted(range(len(row)), key=lambda j: bool(re.search("^x$|code", plain(row[j])))):
        if key := meanings[j].key:
            keys.setdefault(key, j)
    if (cohort := keys.pop("cohort", None)) is not None:
        keys.setdefault("year", cohort)
    for across, down, read in (("year", "age", year_label), ("age", "year", age_label)):
        found: dict[int, Any] = {j: label for j, cell in enumerate(row) if (label := read(cell))}
        others = [j for j in range(len(row)) if j not in found and j != keys.get("sex")]
        if len(found) < (1 if down in keys else 2) or not others:
            continue
        if down not in keys:  # an unnamed corner is weak evidence, so ask more of the rest
            corner = [j for j in others if j < min(found)] or others[:1]
            said = [row[j] for j in corner]
            if any(is_number(c) or year_label(c) or labels.is_summary(c) for c in said):
                continue
            if 2 * len(found) < len(cells) or min(found.values())[0] > 2300:
                continue
            keys[down] = corner[-1]
        elif across in keys:
            continue
        keys.pop(across, None)
        if across == "age":
            found |= {j: label for j in others if (label := age_from_date(row[j]))}
        for j, label in found.items():
            meanings[j] = Meaning(**{across: label})
        return Header(i, meanings, keys, across)
    return Header(i, meanings, keys) if "age" in keys else None


def _with_headings(
    sheet: Sheet, header: Header, start: int, names: Mapping[str, str]
) -> tuple[Table, int]:
    """Join the rows of a header that has several, as with sexes above and units below."""
    rows = sheet.rows
    title = [i for i in range(start, header.row) if _filled(rows[i])]
    layers = [(rows[header.row], header.meanings)]
    for i in title[:-4:-1] if sheet.separator != " " else []:
        above = _layer(rows[i], names)
        told = [(said.sex, said.quantity, said.year) for said in above]
        if any(sum(map(bool, one)) > 1 for one in zip(*told, strict=True)):  # not "Deaths, males"
            layers.insert(0, (rows[i], above))
            title.remove(i)
    first = header.row + 1
    while first < len(rows) and not header.fits(rows[first]):
        cells = _filled(rows[first])
        if any(map(is_number, cells)):
            break
        below = _layer(rows[first], names)
        if below and sheet.separator != " " and cells != [rows[first][0]]:
            layers.append((rows[first], below))
        elif cells:
            title.append(first)
        first += 1
    width = max(j + 1 for row, _ in layers for j, cell in enumerate(row) if str(cell).strip())
    meanings = [reduce(or_, _stack(layers, j), Meaning()) for j in range(width)]
    for j, meaning in enumerate(header.meanings[:width]):
        if meaning == Meaning() and str(rows[header.row][j]).strip() and not meanings[j].quantity:
            meanings[j] = meaning  # a sex above an unknown heading does not make it a rate
    if header.keys[header.down] >= width:
        meanings += [Meaning()] * (header.keys[header.down] + 1 - width)
    sexed = {meaning.quantity for meaning in meanings if meaning.sex}
    if len(layers) > 1 and any(m.quantity in sexed - {None} and not m.sex for m in meanings):
        raise sheet.error(
            header.row, "some columns have no sex above them. Put each over its first column."
        )
    return Table(sheet, replace(header, meanings=meanings), title), first


def _layer(row: Row, names: Mapping[str, str]) -> list[Meaning]:
    """A further row of headings; empty for a sentence that was split into cells."""
    cells = (names.get(plain(cell), cell) for cell in row)
    meanings = [labels.heading(cell) | Meaning(year=year_label(cell)) for cell in cells]
    return meanings if 2 * sum(m != Meaning() for m in meanings) > len(_filled(row)) else []


def _stack(layers: list[tuple[Row, list[Meaning]]], j: int) -> Iterator[Meaning]:
    """The meanings over column `j`, from the bottom. An upper cell spans the blanks after it."""
    below = False
    for row, meanings in reversed(layers):
        k = min(j, len(row) - 1) if below else j
        while below and k > 0 and not str(row[k]).strip():
            k -= 1
        if k < len(row) and str(row[k]).strip():
            below = True
            if k == j or not meanings[k].key:
                yield meanings[k]


def _collect_rows(table: Table, first: int, names: Mapping[str, str]) -> int:
    """Sort rows into data and the rest, as far as the next header, and say where that is."""
    rows, header = table.sheet.rows, table.header
    j, k = header.keys[header.down], header.keys.get("year")
    read, reach = age_label if header.down == "age" else year_label, max(header.keys.values())
    for i in range(first, len(rows)):
        row = rows[i]
        if len(row) > reach and read(row[j]) and (k is None or year_label(row[k])):
            table.rows.append(i)
        elif _filled(row):
            if _is_total(row, header):
                table.skipped.append(i)
            elif not header.fits(row) and _starts_table(rows, i, names):
                return i
            elif _is_prose(row, header) and not _is_cut(table, i):
                table.skipped.append(i)
            else:
                table.rows.append(i)  # data with a faulty label, which will be reported
    return len(rows)


def _is_cut(table: Table, i: int) -> bool:
    """Whether the text ends in a row that starts like the one before it."""
    sheet = table.sheet
    at_end = sheet.unfinished and i == len(sheet.rows) - 1 and bool(table.rows)
    return at_end and sheet.text(table.rows[-1]).startswith(sheet.text(i)[:4])


def _is_total(row: Row, header: Header) -> bool:
    keys = [row[j] for key, j in header.keys.items() if key != "sex" and j < len(row)]
    return any(map(labels.is_summary, _filled(keys) or row[:1]))


def _starts_table(rows: Sequence[Row], i: int, names: Mapping[str, str]) -> bool:
    header = _header(i, rows[i], names)
    if not header or (header.across == "age" and any(map(age_from_date, rows[i][:2]))):
        return False
    return any(map(header.fits, rows[i + 1 : i + 2 + SUBHEADINGS]))
