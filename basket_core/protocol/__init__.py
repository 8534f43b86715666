"""What a protocol fixes: the endpoint, the stopping rule, the design, and the decisions that follow from them."""
