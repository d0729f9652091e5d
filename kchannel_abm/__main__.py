"""`python -m kchannel_abm` is `kchannel`."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
