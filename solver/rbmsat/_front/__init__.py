"""The front: it starts the workers, checks what they find and outlives them."""
