"""What the format `log` is made of: headers, times, stack traces and the templates of messages."""

# The columns that every log has.
MESSAGE, TEMPLATE = "message", "template"
FILE, LINE, TEXT = "log_file", "log_line", "log_text"

# Columns of lines that are being read. No field can have such a name.
NUMBER = "\0number"
STREAM, WRITER = "\0stream", "\0writer"
"""Inside a wrapper: the output that a line was written to, and the process or container."""
SERVICE = "\0service"
"""Inside a wrapper: lines that share it share their layout."""

NOISE = r"\x1b\[[0-9;]*[mK]|\x00+"
"""Colours, and the zeros that a crash leaves in a file."""
