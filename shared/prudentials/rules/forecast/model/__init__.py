"""The model of prices and volumes behind the paths. `benchmarks/forecast_fit.py` fits its constants."""
