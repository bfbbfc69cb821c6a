"""The stages of a run, in the order in which the data flows: read, sample, sign, link, route, compare."""
