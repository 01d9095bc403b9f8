"""Jobs on a cluster: what is sent with them, the software that they run, and the schedulers that take them."""
