"""What the result view is given, unpacked again."""

import base64
import gzip
import json
import re


def unpacked(block):
    """Read a block, bare or in the element that a form holds it in."""
    return json.loads(gzip.decompress(base64.b64decode(re.sub("<[^>]*>", "", block))))
