"""`python -m qbound`."""

from qbound.cli.main import run

if __name__ == "__main__":
    run()
