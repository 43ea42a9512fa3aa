"""Run the command line as `python -m pyinvprop`."""

from pyinvprop.cli import main

if __name__ == "__main__":
    main(prog_name="pyinvprop")
