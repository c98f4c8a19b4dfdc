"""The Processing algorithms, one to a file, and what they share."""
