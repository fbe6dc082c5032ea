"""`python -m bondmdp` is the `bondmdp` command."""

from bondmdp.cli import main

if __name__ == "__main__":
    main(prog_name="bondmdp")
