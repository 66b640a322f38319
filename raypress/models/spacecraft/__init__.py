"""A spacecraft as its model file describes it: shapes, materials and joints."""
