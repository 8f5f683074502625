"""State machines that guard their register: their logic, and its proof."""
