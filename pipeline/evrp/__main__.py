"""`python -m evrp`."""

from evrp.cli import main

if __name__ == "__main__":
    main()
