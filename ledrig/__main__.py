from ledrig.cli import main

main()
