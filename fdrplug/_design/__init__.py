"""The experiment, and what is compared in it."""
