"""Lets `python -m pmopt` stand for the command."""

from pmopt.cli.main import main

if __name__ == "__main__":
    main()
