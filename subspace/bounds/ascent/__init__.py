"""The bound by smoothed dual ascent."""
