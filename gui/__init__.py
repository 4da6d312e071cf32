"""The desktop's preview dock and menu items. Only `initGui` loads it."""
