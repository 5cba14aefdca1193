"""The third format: the view `rules` counts sequences too."""

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    """Every migration creates the views anew."""
