"""Ways to turn steps of gradient descent into one circuit."""
