"""What becomes of a knock: rules and schemes, and the channel that each makes with a cell."""
