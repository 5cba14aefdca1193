"""Compiled code, which allocates nothing and checks no bounds."""
