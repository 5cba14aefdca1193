"""What a format is, and the parts that formats are built from."""
