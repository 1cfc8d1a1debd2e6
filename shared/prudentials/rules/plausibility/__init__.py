"""The checks that tell a slip in the data from an extreme day in the market. Every bound here is a choice."""
