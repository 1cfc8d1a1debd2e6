"""The two carriers of the topics: Redis Streams and Kafka."""
