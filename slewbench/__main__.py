"""`python -m slewbench`."""

from slewbench.cli import main

raise SystemExit(main())
