"""`python -m paperlib` is the `bondmdp` command, by its old name."""

from paperlib.cli import main

if __name__ == "__main__":
    main(prog_name="bondmdp")
