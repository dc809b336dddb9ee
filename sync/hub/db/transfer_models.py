"""The hub's table for the records that follow a participant to another site."""

from sqlalchemy import String
from sqlmodel import Field

from store.identifiers import EditionHash, RevisionHash
from sync.hub.db.models import Table


class PassedOn(Table, table=True):
    """The edition of a revision that was last announced to a site because of a transfer."""

    site: str = Field(primary_key=True)
    revision: RevisionHash = Field(primary_key=True, sa_type=String)
    edition: EditionHash = Field(sa_type=String)
