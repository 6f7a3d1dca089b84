"""What a plan or a study is, its figures, and saving and loading them."""
