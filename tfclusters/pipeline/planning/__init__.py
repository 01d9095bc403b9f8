"""Fix the segments, chunks and jobs of a run before any strain is analysed."""
