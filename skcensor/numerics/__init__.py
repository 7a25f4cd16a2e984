"""Stable primitives and the batched maximiser. Private: nothing here knows statistics."""
