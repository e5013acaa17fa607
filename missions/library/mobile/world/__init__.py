"""The mobile bricklayer's world."""
