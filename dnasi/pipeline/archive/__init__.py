"""Finds the pools of an archive by their primers, and shares the work that they have in common."""
