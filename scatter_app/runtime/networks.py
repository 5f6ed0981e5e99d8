"""The weights of the small networks that come with Scatter."""

from functools import cache

import numpy as np

from scatter_app.runtime.resources import resource_path


@cache
def weights_of(name: str) -> dict[str, np.ndarray]:
    with np.load(resource_path("networks", f"{name}.npz")) as stored:
        return {key: stored[key].astype(np.float32) for key in stored}
