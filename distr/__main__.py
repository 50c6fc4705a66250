import sys

from distr.cli import main

sys.exit(main())
