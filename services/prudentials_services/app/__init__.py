"""The use cases, which the command line, the API and Python all call, and the wiring of the services."""
