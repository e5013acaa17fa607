"""The script language, and the scripts that any node may carry."""
