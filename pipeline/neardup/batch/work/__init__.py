"""The work folder, through which tasks pass data on, and in which a run that was killed finds what it had done."""
