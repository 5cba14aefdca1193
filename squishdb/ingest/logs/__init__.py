"""What the format `log` is made of: headers, times, stack traces and the templates of messages."""

# The columns that every log has.
MESSAGE, TEMPLATE = "message", "template"
FILE, LINE, TEXT = "log_file", "log_line", "log_text"
