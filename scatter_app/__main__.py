import sys

from scatter_app.cli.main import main

sys.exit(main())
