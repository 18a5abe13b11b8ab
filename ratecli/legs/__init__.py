"""What a trade pays, and when. Nothing here holds a curve."""
