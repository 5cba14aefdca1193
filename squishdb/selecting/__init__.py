"""The log in memory, and selections of it: some sequences, some of their events, and a clock."""
