"""A dry run's memory.

Policy keeps nothing of a dry run, so each batch must bring along the earlier rows that bear on it:
those it refers to, and those it could collide with. They wait on disk, which keeps memory flat.
"""

import sqlite3
from collections.abc import Iterable

from enumreg.cli.admin.importing.keys import own_keys, references
from enumreg.policy.v1.bulk_pb2 import BulkObject

_INSIDE = "SELECT place FROM keys WHERE key > ? AND key < ? LIMIT 1"


class Rehearsal:
    def __init__(self) -> None:
        # An empty name is a temporary file, which goes when it is closed.
        self._database = sqlite3.connect("")
        self._database.executescript(
            """PRAGMA journal_mode = OFF;
            CREATE TABLE objects (place INTEGER PRIMARY KEY, body BLOB);
            CREATE TABLE keys (key TEXT PRIMARY KEY, place INTEGER) WITHOUT ROWID"""
        )

    def close(self) -> None:
        self._database.close()

    def remember(self, changed: Iterable[BulkObject]) -> None:
        run = self._database.execute
        for each in changed:
            place = run(
                "INSERT INTO objects (body) VALUES (?)", [each.SerializeToString()]
            ).lastrowid
            for key in own_keys(each):
                run("INSERT OR IGNORE INTO keys VALUES (?, ?)", (key, place))

    def bearing_on(self, objects: Iterable[BulkObject]) -> list[BulkObject]:
        """In the order in which they came."""
        found: dict[int, BulkObject] = {}
        waiting = {key for each in objects for key in (*own_keys(each), *references(each))}
        while waiting:
            for place in self._holders(waiting.pop()) - found.keys():
                sql = "SELECT body FROM objects WHERE place = ?"
                found[place] = BulkObject.FromString(
                    self._database.execute(sql, [place]).fetchone()[0]
                )
                waiting.update(references(found[place]))
        return [found[place] for place in sorted(found)]

    def _holders(self, key: str) -> set[int]:
        """For a number: itself, the blocks around it, and one of those inside it."""
        is_number = key.startswith("+")
        keys = [key[:length] for length in range(2, len(key) + 1)] if is_number else [key]
        sql = f"SELECT place FROM keys WHERE key IN ({', '.join('?' * len(keys))})"
        rows = self._database.execute(sql, keys).fetchall()
        if is_number:
            rows += self._database.execute(_INSIDE, [key, f"{key}:"])
        return {row[0] for row in rows}
