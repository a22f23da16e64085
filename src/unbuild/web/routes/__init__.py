"""What the page asks for. A GET gives a screen or a part of one, and a POST gives JSON that says what to do next."""
