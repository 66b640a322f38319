from raypress.cli.main import main

main()
