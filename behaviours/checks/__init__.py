"""Finding a tree's mistakes without running it."""
