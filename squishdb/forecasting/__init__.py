"""What will happen to the sequences that are under way. Only this package knows scikit-learn."""
