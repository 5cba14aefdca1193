"""Reading a run: views as frames, the figures that are drawn, export and verify."""
