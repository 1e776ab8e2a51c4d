"""The HTML and PDF report."""
