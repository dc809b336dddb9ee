"""The format of spec files: their models, how they are read, and their JSON Schema."""
