"""The workflow: planning, and one module for each rule."""
