from prudentials_services.cli.main import main

main()
