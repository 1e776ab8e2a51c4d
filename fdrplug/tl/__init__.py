"""The methods on AnnData objects."""
