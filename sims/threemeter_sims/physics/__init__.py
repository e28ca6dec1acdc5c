"""What happens in the room and inside the analyzer, with no word of any protocol."""
