"""The rounds with which `--search thorough` goes on once the refined search has converged."""
