"""Reading a run: views as frames, export, verify, drawings and the report."""
