"""The wiring list: a bus's rows as CSV, and the reading of what spreadsheets save."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
import csv
from difflib import get_close_matches
from functools import partial
from io import StringIO
from itertools import islice, zip_longest
import re
from typing import NamedTuple

from homeassistant.const import CONF_ADDRESS, CONF_MODEL
from homeassistant.core import HomeAssistant

from ..fieldbus import (
    MODELS,
    ROLE,
    ROLE_CONFIGS,
    InvalidSetting,
    Kind,
    Place,
    fold,
    shown,
)
from ..runtime.coordinator import RelayIoConfigEntry
from ..runtime.edit_lock import async_wait_for_edits
from .board_cells import Line, board_key, cells_of_board, take_boards
from .finder import Finder
from .plan import Fault, Plan
from .row_edit import Typed
from .rows import BOARD, CHANNEL, COMMON_COLUMNS, House, setting_columns, text_of
from .spellings import BOARD_COLUMNS, Spellings, async_load_spellings
from .texts import Texts
from .vocabulary import RowVocabulary

MOST_ROWS = 10_000
MOST_CHARACTERS = 1_000_000
_MOST_COLUMNS = 256
_ROWS_ABOVE_HEADER = 50
_NOT_OF_CHANNEL = {BOARD, CHANNEL, *BOARD_COLUMNS}
_DELIMITERS = ",;\t|"
# A spreadsheet works out a cell that begins like this, unless a quote comes first.
_FORMULA = re.compile(r"['\s]*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-[\d.]+(e[+-]\d+)?")
_WITH_UNIT = re.compile(r"(.*?)[(\[\N{FULLWIDTH LEFT PARENTHESIS}]")
_TOTALS = {"total", "totals", "subtotal", "grandtotal", "sum", "合计", "总计", "小计"}
_SECONDS = {"s", "sec", "secs", "seconds", "秒"}
# How alike a heading must be to one of ours, to be taken for a slip.
_SLIP = 0.85


class Sheet(NamedTuple):
    """A file's rows below its header, each with its number, and its cells by column."""

    rows: list[Line]
    faults: list[Fault]
    ignored_columns: list[str]
    # Where the comma does not part the cells, it may be the decimal mark.
    decimal_comma: bool


def all_columns() -> list[str]:
    """Return the columns that every export begins with, in their order."""
    return [BOARD, CHANNEL, *COMMON_COLUMNS, *setting_columns()]


async def async_export(
    hass: HomeAssistant, entry: RelayIoConfigEntry, texts: Texts
) -> str:
    """Return every channel of a bus, with its controls in one language."""
    spellings = await async_load_spellings(hass)
    await async_wait_for_edits(hass, entry)
    finder = Finder(House(hass), entry, spellings)
    return await hass.async_add_executor_job(_export, finder, texts)


async def async_read(
    hass: HomeAssistant, text: str, *, new_ids: bool = False
) -> Callable[[Plan], None]:
    """Return what gives a plan a file's rows. With `new_ids`, also another bus's."""
    spellings = await async_load_spellings(hass)
    try:
        sheet = await hass.async_add_executor_job(_read_sheet, text, spellings)
    except InvalidSetting as error:
        sheet = Sheet([], [Fault(error)], [], decimal_comma=False)
    return partial(_take_sheet, sheet=sheet, new_ids=new_ids)


def _export(finder: Finder, texts: Texts) -> str:
    columns, house = all_columns(), finder.house
    boards = {each: cells_of_board(house.stored[each].data) for each in finder.bus}
    used = {CONF_MODEL, CONF_ADDRESS}.union(*boards.values())
    board_columns = [column for column in BOARD_COLUMNS if column in used]
    writer = csv.writer(text := StringIO())
    writer.writerow([*columns, *board_columns])
    for board_id, described in boards.items():
        label, words = finder.labels[board_id], RowVocabulary(finder, texts, board_id)
        # In every row, so that any rows can be deleted.
        of_board = [described.get(column, "") for column in board_columns]
        for row in house.channels_of(board_id):
            cells = (text_of(row.cells, each, words) for each in columns[2:])
            writer.writerow(map(_escaped, (label, row.place[1], *cells, *of_board)))
    return text.getvalue()


def _take_sheet(plan: Plan, sheet: Sheet, *, new_ids: bool) -> None:
    plan.ignored_columns = sheet.ignored_columns
    for fault in sheet.faults:
        plan.refuse(fault)
    take_lines(plan, sheet.rows, new_ids=new_ids, decimal_comma=sheet.decimal_comma)


def take_lines(
    plan: Plan,
    lines: Sequence[Line],
    *,
    new_ids: bool = False,
    decimal_comma: bool = False,
) -> None:
    """Give a plan the rows of a list, and the boards that they add."""
    terminals = plan.finder.spellings.terminals
    lines = [(n, c) for n, c in lines if not _is_summary(c) or terminals(c[CHANNEL])]
    described = take_boards(plan, lines, decimal_comma=decimal_comma)
    finder, rows, refused_boards = plan.finder, [], set()
    for line, cells in lines:
        if (board_id := described.get(fold(board_key(cells)), "")) is None:
            continue
        try:
            place = _place_of_row(finder, cells, board_id)
        except InvalidSetting as error:
            if error.setting == BOARD:
                # One cause is said once, though it is in every row.
                if (board := fold(cells.get(BOARD, ""))) in refused_boards:
                    continue
                refused_boards.add(board)
            plan.refuse(Fault(error, error.setting, line=line))
        else:
            typed = {k: v for k, v in cells.items() if k not in _NOT_OF_CHANNEL}
            rows.append(Typed(place, typed, line))
    plan.edit_rows(rows, match_ids=False, new_ids=new_ids, decimal_comma=decimal_comma)


def _place_of_row(finder: Finder, cells: Mapping[str, str], board_id: str) -> Place:
    if not fold(cells[CHANNEL]):
        raise InvalidSetting(CHANNEL, "channel_missing")
    role = ROLE_CONFIGS.get(finder.spellings.role(cells.get(ROLE, "")) or "")
    board_id = board_id or finder.board(cells.get(BOARD, ""))
    kinds = role.kinds if role else Kind
    return board_id, finder.terminal(cells[CHANNEL], board_id, kinds)


def _is_summary(cells: dict[str, str]) -> bool:
    """Whether a row holds totals, or says only that the times are in seconds."""
    words = [word for cell in cells.values() if (word := fold(cell).strip("[]"))]
    is_total = bool(words) and words[0] in _TOTALS and not cells.get(ROLE)
    return is_total or _SECONDS.issuperset(words)


def _escaped(cell: str) -> str:
    is_formula = _FORMULA.match(cell) and not _NEGATIVE_NUMBER.fullmatch(cell)
    return f"'{cell}" if is_formula else cell


def _unescaped(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell[1:]) else cell


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows that are not empty, with the numbers that a spreadsheet shows."""
    source, line = StringIO(text, newline=""), 0
    try:
        for line, record in enumerate(
            csv.reader(source, delimiter=delimiter, skipinitialspace=True), 1
        ):
            if any(map(str.strip, record)):
                yield line, record
    except csv.Error:
        raise InvalidSetting("", "file_unreadable", row=line + 1) from None


def _find_header(text: str, spellings: Spellings) -> tuple[str, int, list[str]]:
    """Return the delimiter, the header's row and its headings."""
    for delimiter in _DELIMITERS:
        for line, record in islice(_records(text, delimiter), _ROWS_ABOVE_HEADER):
            headings = record[:_MOST_COLUMNS]
            found = [
                spellings.columns.get(fold(each[:100])) for each in headings if each
            ]
            if CHANNEL in found and len(found) > 1:
                return delimiter, line, headings
    # Whole rows that were copied from an export come without its header.
    columns = all_columns()
    for _, record in islice(_records(text, "\t"), 1):
        if len(record) >= len(columns) and spellings.terminals(record[1][:100]):
            # Those of its board, which follow, vary.
            return "\t", 0, [*columns, *[""] * len(BOARD_COLUMNS)][: len(record)]
    raise InvalidSetting("", "no_header")


def _read_sheet(text: str, spellings: Spellings) -> Sheet:
    """Return a file's cells and their faults. Raise a fault of the whole file."""
    if len(text) > MOST_CHARACTERS:
        raise InvalidSetting("", "file_too_large", most=MOST_CHARACTERS)
    text = text.removeprefix("\ufeff")
    if "\0" in text or "\ufffd" in text:
        raise InvalidSetting("", "not_text")
    delimiter, header_line, headings = _find_header(text, spellings)
    sheet = Sheet([], [], [], decimal_comma=delimiter != ",")
    records = (record for _, record in islice(_records(text, delimiter), MOST_ROWS))
    has_boards = _describes_boards(headings, records, spellings)
    of_boards = spellings.board_columns if has_boards else {}
    columns = _read_header(sheet, header_line, headings, spellings, of_boards)
    if sheet.faults:
        return sheet
    for count, (line, record) in enumerate(_records(text, delimiter)):
        if count > MOST_ROWS:
            raise InvalidSetting("", "too_many_rows", most=MOST_ROWS)
        if line <= header_line or record == headings:
            continue
        beyond = [cell for cell in record[len(columns) :] if cell.strip()]
        if beyond or _swallows_rows(record, delimiter, len(columns)):
            error = InvalidSetting(
                "", "cells_beyond_header" if beyond else "open_quote"
            )
            sheet.faults.append(Fault(error, line=line))
            continue
        pairs = zip_longest(columns, record, fillvalue="")
        cells = {column: _unescaped(cell or "") for column, cell in pairs if column}
        if any(cells.values()):
            sheet.rows.append((line, cells))
    return sheet


def _swallows_rows(record: list[str], delimiter: str, width: int) -> bool:
    """Whether a quote that is never closed has made one cell of the rows below it."""
    for cell in record:
        # The next quote in the file ends such a cell, and leaves its partner alone.
        if cell.count('"') % 2 and delimiter in "".join(cell.splitlines()[1:]):
            return True
    _, *later = record[-1].splitlines() or [""]
    is_cut_off = record[-1].endswith(("\n", "\r")) and len(record) < width
    return is_cut_off or any(line.count(delimiter) >= width - 1 for line in later)


def _describes_boards(
    headings: list[str], records: Iterable[list[str]], spellings: Spellings
) -> bool:
    """Whether a model of ours and a number are there. Else they are notes on lamps."""
    columns = [spellings.board_columns.get(fold(shown(each))) for each in headings]
    if not {CONF_MODEL, CONF_ADDRESS} <= {*columns}:
        return False
    has_model = has_address = False
    for record in records:
        for column, cell in zip(columns, record, strict=False):
            if column == CONF_MODEL:
                has_model |= bool(spellings.model(cell[:100])) or cell.strip() in MODELS
            elif column == CONF_ADDRESS:
                has_address |= cell.strip()[:1].isdecimal()
    return has_model and has_address


def _read_header(
    sheet: Sheet,
    line: int,
    headings: list[str],
    spellings: Spellings,
    of_boards: Mapping[str, str],
) -> list[str | None]:
    """Return each heading's column, or None for one that is not ours."""
    columns: list[str | None] = []
    for heading in map(shown, headings):
        # People put the unit after a heading.
        word = fold(
            re.sub(r"[(\[\N{FULLWIDTH LEFT PARENTHESIS}](s|秒)\W$", "", heading)
        )
        column = spellings.columns.get(word) or of_boards.get(word)
        if column is not None and column in columns:
            error = InvalidSetting(heading, "column_twice")
            sheet.faults.append(Fault(error, heading, line=line))
        elif column is None and heading:
            if meant := _meant(word, heading, {**of_boards, **spellings.columns}):
                error = InvalidSetting(heading, "column_misspelt", column=meant)
                sheet.faults.append(Fault(error, heading, line=line))
            sheet.ignored_columns.append(heading)
        columns.append(column)
    return columns


def _meant(word: str, heading: str, columns: Mapping[str, str]) -> str | None:
    """Return the column that a heading is too like to be ignored: it may be a guard."""
    stem = fold(match[1]) if (match := _WITH_UNIT.match(heading)) else ""
    alike = get_close_matches(word, columns, 1, _SLIP)
    alike += [
        key
        for key in map(fold, setting_columns())
        if (len(key) > 7 and key in word) or (len(stem) > 4 and key.startswith(stem))
    ]
    return columns[alike[0]] if alike else None
