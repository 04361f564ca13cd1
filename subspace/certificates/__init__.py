"""Writing certificates, reading them, and handing them to the checker."""
