"""`python -m epiaudit`."""

from epiaudit.cli import main

raise SystemExit(main())
