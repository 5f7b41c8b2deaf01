"""Still figures, as HoloViews expressions. Only what draws one may import this: it is slow."""
