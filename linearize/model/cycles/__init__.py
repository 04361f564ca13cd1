"""What cycles call for: dropping dead ends, and listing and merging simple paths."""
