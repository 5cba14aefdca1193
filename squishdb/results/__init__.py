"""Reading a run back: tables, explanations and checks."""
