"""Take markup, web addresses and quoted mail out of texts, before they are normalised.

Every rule and table here is part of the stored format. Where a rule is in doubt it leaves the text alone, because
deleting real words makes different texts match.
"""

from neardup.text.cleaning.clean import clean_texts, clean_with_origins

__all__ = ["clean_texts", "clean_with_origins"]
