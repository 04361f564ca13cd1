"""The decision on graphs with cycles, where a path has to be simple."""
