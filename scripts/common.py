"""What the scripts share."""

from copy import deepcopy
from pathlib import Path

from nbclient import NotebookClient
from nbformat import NotebookNode

import bctlib as bct

ROOT = Path(__file__).parent.parent
CHAPTERS = sorted((ROOT / "notebooks").glob("[0-9]*.ipynb"))
E1690_CHAPTER = "09-melanoma.ipynb"


def e1690_is_local(otherwise: str) -> bool:
    """Whether the trial file is here. If it is not, say what follows from that."""
    try:
        bct.datasets.fetch_e1690(download=False)
    except FileNotFoundError:
        print(f"No local copy of the E1690 data (`make data` gets it), so {otherwise}.")
        return False
    return True


def execute(notebook: NotebookNode, folder: Path) -> None:
    """Run a notebook in `folder`, and leave in it only outputs that every run would repeat."""
    metadata = deepcopy(notebook.metadata)
    client = NotebookClient(notebook, timeout=600, record_timing=False, coalesce_streams=True)
    client.execute(cwd=str(folder))
    notebook.metadata = metadata
