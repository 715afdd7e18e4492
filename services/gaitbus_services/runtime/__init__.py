"""What the services share: settings, topics, the broker connection, the worker loop, and the state in Redis."""
