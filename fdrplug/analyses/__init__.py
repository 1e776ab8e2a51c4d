"""Jobs that join readers and methods."""
