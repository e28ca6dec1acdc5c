"""The regulations, as pure functions that return their derivation."""
