"""One module or small package per method. A method knows no file, AnnData, R object or widget."""
