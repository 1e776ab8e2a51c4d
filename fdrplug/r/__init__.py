"""R objects to the methods and back."""
