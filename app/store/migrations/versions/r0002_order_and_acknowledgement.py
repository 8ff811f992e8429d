"""Items are ordered by their arrival, which a clock that is set back cannot upset; and alerts can be acknowledged."""

from alembic import op
from sqlalchemy import BigInteger, Column, Double, Text

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("items", Column("sequence", BigInteger, nullable=False, server_default="0"))
    op.execute(
        "UPDATE items SET sequence = ranked.place "
        "FROM (SELECT id, row_number() OVER (ORDER BY created_at, id) AS place FROM items) AS ranked "
        "WHERE items.id = ranked.id"
    )
    op.create_index("items_in_order", "items", ["sequence"])
    op.create_index("items_by_parent", "items", ["parent_id", "sequence"])
    op.add_column("alerts", Column("acknowledged_at", Double))
    op.add_column("alerts", Column("acknowledged_by", Text))
