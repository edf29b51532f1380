"""The result of each command as a document."""
