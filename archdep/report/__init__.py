"""Results as text, Markdown, CSV, JSON, workbooks, pictures and HTML."""
