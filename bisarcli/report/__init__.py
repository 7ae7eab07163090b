"""Tables, pictures and web pages, made from products and reports."""
