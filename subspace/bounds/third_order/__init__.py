"""The ascent at order 3, which also tunes how the cost of each chain of three arcs is split."""
