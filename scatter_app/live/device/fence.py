"""A memory fence, for use inside kernels. It costs nothing on x86, which keeps loads and stores in order by itself."""

from typing import Any

from numba import types

from scatter_app.runtime.jit import intrinsic


@intrinsic
def fence(typing_context: Any) -> Any:
    """Other cores see the stores before it ahead of those after it, and loads before it are done before all after."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.fence("acq_rel")
        return context.get_dummy_value()

    return types.none(), build
