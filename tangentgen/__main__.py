"""`python -m tangentgen`."""

import os
import sys

# Python puts the current directory first, where a user's file could stand in for Black's imports.
# The loader adds it again for the target.
if __name__ == "__main__":
    if not sys.flags.safe_path and sys.path[0] == os.getcwd():
        sys.path.append(sys.path.pop(0))

    from tangentgen.cli import main

    sys.exit(main())
