"""`python -m paperlib` is the `bondmdp` command."""

from paperlib.cli import main

if __name__ == "__main__":
    main(prog_name="bondmdp")
