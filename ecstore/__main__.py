from ecstore.cli import main

main()
