"""Pictures, drawn with matplotlib, that need no display and read well in greyscale."""
