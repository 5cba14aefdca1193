"""What an applied run keeps of its model, so that its scores need no other file."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "squish_models",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("name", sa.Text, nullable=False),  # of the model's file
        sa.Column("patterns", sa.ARRAY(sa.Text), nullable=False),  # as written there, by id
    )
    op.create_table(
        "squish_model_codes",  # the model's view `code_table`
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("pattern_id", sa.Integer),
        sa.Column("events", sa.ARRAY(sa.Text), nullable=False),
        sa.Column("usage", sa.BigInteger, nullable=False),
        sa.Column("gaps", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "squish_model_lengths",  # how many of the model's sequences had each length
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("length", sa.Integer, nullable=False),
        sa.Column("sequences", sa.Integer, nullable=False),
    )
