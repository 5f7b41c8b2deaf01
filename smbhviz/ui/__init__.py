"""The live app: one state object and small views on it."""
