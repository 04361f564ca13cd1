"""The best bound, by a linear program."""
