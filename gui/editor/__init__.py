"""The plan editor: forms, checks as you type, a preview, and starting the run."""
