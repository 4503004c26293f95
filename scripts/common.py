"""What the scripts share."""

from pathlib import Path

import bctlib as bct

ROOT = Path(__file__).parent.parent
E1690_CHAPTER = "09-melanoma.ipynb"


def e1690_is_local(otherwise: str) -> bool:
    """Whether the trial file is here. If it is not, say what follows from that."""
    try:
        bct.datasets.fetch_e1690(download=False)
    except FileNotFoundError:
        print(f"No local copy of the E1690 data (`make data` gets it), so {otherwise}.")
        return False
    return True
