from lsys.cli import main

main()
