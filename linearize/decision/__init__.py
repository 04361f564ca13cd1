"""Is an instance linearizable? The paper's Algorithm A, and the evidence for its answer."""
