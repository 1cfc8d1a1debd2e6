"""The routes of the console and the API, by subject. Each module of routes has one `feature`."""
