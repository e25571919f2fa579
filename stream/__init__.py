"""The engine, and the service that runs one engine a participant."""
