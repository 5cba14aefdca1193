"""Writes cli.md from the commands' own help: `python docs/generate_cli.py`."""

from pathlib import Path

from typer.main import get_group

from squishdb.cli import app

PAGE = Path(__file__).with_name("cli.md")
INTRODUCTION = """\
<!-- Written by `python docs/generate_cli.py`. Edit the commands' help, not this page. -->
# Commands

[Selections](selection.md#what-all-commands-share) has the shared outputs and exit codes.
"""


def reference() -> str:
    group = get_group(app)
    top = group.context_class(
        group, info_name="squishdb", terminal_width=96, **group.context_settings
    )
    contexts = [top]
    for name, command in group.commands.items():
        contexts.append(command.context_class(command, info_name=name, parent=top))
    sections = (f"## {c.command_path}\n\n```text\n{c.get_help()}\n```\n" for c in contexts)
    return "\n".join([INTRODUCTION, *sections])


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
