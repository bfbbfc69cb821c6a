"""From text to words, as the definition of similarity has them."""
