from asap.cli import main

main()
