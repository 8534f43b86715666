"""What a column's name and its cells mean: responses, dates and visits."""
