"""Running an agent on asyncio and ZeroMQ."""
