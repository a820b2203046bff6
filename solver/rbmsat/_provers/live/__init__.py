"""The provers that last as long as a problem does, and follow its changes. They run in the caller's process."""
