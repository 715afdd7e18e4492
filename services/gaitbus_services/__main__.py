from gaitbus_services.cli import main

main()
