"""A chain as an audience follows it: paced, remembered and explained. No Panel or Bokeh."""
