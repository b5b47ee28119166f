"""`python -m pithaul`."""

from pithaul.cli import main

if __name__ == "__main__":
    main()
