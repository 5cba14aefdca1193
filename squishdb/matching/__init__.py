"""Flows as automata, and two kernels over them: the cheapest cover, and containment."""
