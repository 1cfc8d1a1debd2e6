"""Routes for what companies owe: the overview, one company, explanations and forecasts."""
