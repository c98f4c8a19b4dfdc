"""Run the command line as ``python -m geocake``."""

from geocake.cli import main

if __name__ == "__main__":
    main()
