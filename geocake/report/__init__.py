"""What a plan says of itself: its figures, and the sentences made from them."""
