"""Reading and writing what one step hands to the next, and the inputs that a task names."""
