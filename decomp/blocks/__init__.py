"""The operational subproblems, on the ranks that hold them."""
