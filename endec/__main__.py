from endec.cli.main import main

main()
