"""The program's entry point. It imports the command line only if needed, so the window opens sooner."""

import sys


def main() -> int:
    if len(sys.argv) == 1:
        from visitbook.window import open_window

        return open_window(None)
    from visitbook.cli import run

    return run(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
