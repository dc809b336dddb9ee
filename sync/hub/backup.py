"""A hub's backup is one SQLite file, whichever database it came from or goes back into."""

import shutil
import tempfile
from contextlib import closing
from pathlib import Path

from sqlalchemy import URL, func, select

from forms.errors import Refused
from forms.files import replacing
from sync.hub import verification
from sync.hub.db import engines
from sync.hub.db.database import OPERATOR, Hub, new_tables
from sync.hub.db.engines import Place
from sync.hub.db.models import HUB_LEDGER, Ledger, Table
from sync.hub.review.given_back import RESTORED


def back_up(hub: Hub, path: Path) -> None:
    """Writes a backup, even while the hub is serving. The file holds the hub's key and is not encrypted."""
    with hub.change(HUB_LEDGER, OPERATOR) as transaction:
        transaction.log("backup made")
    with replacing(path) as part:
        _copy(hub, engines.sqlite_address(part))


def restore(path: Path, place: Place) -> None:
    """Restores a backup into an empty folder or database.

    The devices then notice what the hub lacks, and send it again.
    """
    with tempfile.TemporaryDirectory() as scratch:
        # Opening may migrate it, and the backup itself must stay as it is.
        shutil.copyfile(path, Path(scratch) / engines.FILE_NAME)
        try:
            source = Hub(Path(scratch))
        except Refused as refusal:
            raise Refused(f"{path} is not a hub's backup that this version can read.") from refusal
        with closing(source):
            with closing(verification.faults(source)) as faults:
                if fault := next(faults, None):
                    raise Refused(f"The backup is damaged: {fault}")
            with source.read() as db:
                ledgers = db.scalars(select(Ledger)).all()
            for ledger in ledgers:
                with source.change(ledger.site, OPERATOR) as transaction:
                    transaction.log(RESTORED)
            _copy(source, engines.address(place))


def _copy(hub: Hub, target: URL) -> None:
    with hub.read() as db, new_tables(target) as connection:
        for table in Table.metadata.sorted_tables:
            if table.name != "login":
                for rows in (
                    db.execute(select(table).execution_options(yield_per=200)).mappings().partitions()
                ):
                    connection.execute(table.insert(), [dict(row) for row in rows])
            if (
                counter := table.autoincrement_column
            ) is not None and connection.dialect.name == "postgresql":
                sequence = func.pg_get_serial_sequence(table.name, counter.name)
                connection.execute(select(func.setval(sequence, func.max(counter))))
