"""In an update, a later row for the same object would undo the earlier one."""

import sqlite3

from enumreg.cli.admin.importing.keys import is_sent, own_keys
from enumreg.spreadsheets.rows import Row


class Repeats:
    """The rows so far wait on disk, which keeps memory flat."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("")
        self._database.executescript(
            """PRAGMA journal_mode = OFF;
            CREATE TABLE seen (key TEXT PRIMARY KEY, body BLOB, origin TEXT) WITHOUT ROWID"""
        )

    def close(self) -> None:
        self._database.close()

    def checked(self, row: Row, file: str) -> Row:
        if not is_sent(row):
            return row
        run, body = self._database.execute, row.object.SerializeToString(deterministic=True)
        keys = [key for key in own_keys(row.object) if not key.startswith("token ")]
        for key in keys:
            first = run("SELECT body, origin FROM seen WHERE key = ?", [key]).fetchone()
            if first and first[0] != body:
                return row._replace(faults=[f"{first[1]} states it otherwise, and counts"])
        for key in keys:
            origin = f"row {row.number} of {file}"
            run("INSERT OR IGNORE INTO seen VALUES (?, ?, ?)", (key, body, origin))
        return row
