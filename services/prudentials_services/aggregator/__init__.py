"""The aggregator: it adds up the partitions' subtotals, and publishes each point's metering."""
