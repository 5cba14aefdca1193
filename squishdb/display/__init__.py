"""All that draws for people. It is handed its figures, and computes none."""
