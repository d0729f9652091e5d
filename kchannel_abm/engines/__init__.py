"""Three ways of delivering knocks to the pore. All sample exactly the same dynamics."""
