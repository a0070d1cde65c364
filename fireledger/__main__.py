"""`python -m fireledger` is the command line."""

from fireledger.cli import main

if __name__ == "__main__":
    main()
