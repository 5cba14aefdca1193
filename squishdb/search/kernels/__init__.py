"""The decisions that each depend on the one before. They allocate nothing and check no bounds."""
