"""Planning the stations, pallet loads and routes of a mobile bricklayer."""
