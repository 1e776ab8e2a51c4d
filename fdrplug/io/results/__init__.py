"""Other tools' tables of p-values."""
