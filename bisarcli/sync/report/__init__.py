"""What `sync` tells the user: the report's `fields`, the `messages`, and the description's `contradictions`."""
