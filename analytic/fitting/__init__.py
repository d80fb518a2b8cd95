"""From recorded lives to a lifetime, with its uncertainty."""
