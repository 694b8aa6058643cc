"""`python -m deed_study` is the `deed` command."""

from deed_study.cli import main

if __name__ == "__main__":
    main()
