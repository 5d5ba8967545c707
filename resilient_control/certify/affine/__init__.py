"""The proof for an affine plant under an affine law, in closed form."""
