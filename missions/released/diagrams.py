"""`python -m bondwork.missions.diagrams` prints the page of state diagrams."""

from bondwork.missions.authoring.state_diagrams import diagram, page, wrappers_by_trade

__all__ = ["diagram", "page", "wrappers_by_trade"]

if __name__ == "__main__":
    print(page(), end="")
