"""Among plans of equal cost, picks the one that runs a battery as a person would expect."""
