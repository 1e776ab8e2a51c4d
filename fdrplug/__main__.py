"""``python -m fdrplug``."""

from fdrplug.cli import main

if __name__ == "__main__":
    main()
