import sys

from viscofem.cli import main

sys.exit(main())
