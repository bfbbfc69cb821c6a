"""Find near duplicates and shared passages."""
