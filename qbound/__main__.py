"""The `qbound` program, and `python -m qbound`."""

import sys


def run() -> None:
    try:
        from qbound.cli import main
    except KeyboardInterrupt:  # while the libraries load, there is nothing to report yet
        sys.exit(130)
    main.run()


if __name__ == "__main__":
    run()
