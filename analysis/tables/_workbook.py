"""A script that turns the workbook on its input into tab-separated lines for each sheet, as JSON.

It runs in a process of its own, since a damaged workbook can make the library abort or ask for any amount of memory.
"""

import contextlib
import io
import json
import sys
from datetime import timedelta

from python_calamine import CalamineWorkbook, SheetTypeEnum

_MOST_MEMORY_BYTES = 3 * 2**30


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).split())


def _main() -> None:
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY_BYTES, _MOST_MEMORY_BYTES))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = {}
    for sheet in workbook.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            sheets[sheet.name] = ["\t".join(map(_text, row)) for row in rows]
    sys.stdout.write(json.dumps(sheets))


if __name__ == "__main__":
    _main()
