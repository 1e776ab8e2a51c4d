"""How the samples relate, and which look suspect."""
