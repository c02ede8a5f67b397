"""Files as people save them: tolerant, bounded reading and atomic writing."""
