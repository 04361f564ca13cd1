"""From a file on disk to text, numbers and names."""
