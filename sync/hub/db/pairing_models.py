"""The hub's table for what a site's paired computers share."""

from sqlmodel import Field

from sync.hub.db.models import Table


class SharedState(Table, table=True):
    """The latest sealed state of one computer, in Base64."""

    device: str = Field(primary_key=True)
    site: str = Field(index=True)
    digest: str
    state: str
