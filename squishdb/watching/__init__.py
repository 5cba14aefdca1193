"""What is unusual in a log: strange sequences, and changes over time."""
