"""A check for each exercise. It tries the answer, and knows the usual mistakes by sight."""
