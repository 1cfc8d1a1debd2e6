"""One module for each feature of the console and the API."""
