"""What the site runs in a reader's browser: the calculator, and the chapters."""
