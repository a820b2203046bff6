"""The provers that last as long as a statement does, and follow its changes. They run in the caller's process."""
