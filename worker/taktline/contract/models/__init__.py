"""The messages as pydantic models, which are the source of their JSON Schemas."""
