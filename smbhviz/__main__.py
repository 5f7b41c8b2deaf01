from smbhviz.cli import main

raise SystemExit(main())
