"""Read a canal's outlets and gate ratings into its layout."""
