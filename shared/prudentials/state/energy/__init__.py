"""The estimator's state: readings as they were received, and the estimates that follow from them."""
