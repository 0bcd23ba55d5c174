import sys

from mmassoc.cli import main

sys.exit(main())
