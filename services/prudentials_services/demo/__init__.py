"""An invented market, for the demo and the examples."""
