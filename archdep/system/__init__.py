"""The resolved, frozen description of a system, and questions about its shape."""
