"""What a fit gives to others: tables, pictures, a page, and the folder that holds them."""
