"""What `show` and the report tell of a flow: its figures, its forms and a sentence."""
