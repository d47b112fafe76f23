import sys

from gpu_tc._cli.main import main

sys.exit(main())
