"""Images and stacks: from a file to a `Picture`, and from pictures to samples."""

from .medium import image
from .picture import Picture
from .read import read_image

__all__ = ["Picture", "image", "read_image"]
