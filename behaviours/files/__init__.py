"""Tree files: reading them, matching them to node types, and drawing them."""
