"""The preview dock and the menu items. Only QGIS Desktop loads this package."""
