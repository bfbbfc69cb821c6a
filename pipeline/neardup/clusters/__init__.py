"""Group near duplicates into clusters, and name the keeper of each. `clustering.py` leads through the steps."""
