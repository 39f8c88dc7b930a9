"""What is known of the plant: components, lifetimes, the situation, and fitting lives to records."""
