"""Many designs at once: a sweep over a key, and a batch of links."""
