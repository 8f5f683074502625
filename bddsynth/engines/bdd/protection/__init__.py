"""The cheapest flip-flops to protect."""
