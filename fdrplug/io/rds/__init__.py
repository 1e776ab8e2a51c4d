"""R objects and files, read without R."""
