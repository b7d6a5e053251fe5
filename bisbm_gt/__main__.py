"""`python -m bisbm_gt` is the `bisbm` command."""

from .cli import main

if __name__ == "__main__":
    main()
