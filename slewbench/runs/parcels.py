"""Users' own conditions on their way to a worker, which may be unable to import them. A parcel is never stored."""

import pickle
from collections.abc import Iterable
from functools import lru_cache

from slewbench.formats.stored.constraints import is_own
from slewbench.formats.stored.fingerprints import fingerprint
from slewbench.problems.conditions.terminal import Condition
from slewbench.problems.errors import InputError


def wrap(constraints: Iterable[Condition]) -> bytes | None:
    """Those that are a user's own, with their code as this process has it; None if there are none."""
    own = [(fingerprint(constraint), constraint) for constraint in constraints if is_own(constraint)]
    if not own:
        return None
    import cloudpickle

    # By value: a cluster may lack the module, and its file may have been edited since it was imported here.
    already = cloudpickle.list_registry_pickle_by_value()
    modules = {module for found, _ in own for module in found.modules if module.__name__ not in already}
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        return cloudpickle.dumps({found.digest: constraint for found, constraint in own})
    except Exception as error:  # pickling a user's object may raise anything
        names = ", ".join(type(constraint).__name__ for _, constraint in own)
        raise InputError(f"the constraint {names} cannot be sent to a worker process: {error}") from None
    finally:
        for module in modules:
            if module.__name__ in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.unregister_pickle_by_value(module)


@lru_cache(maxsize=8)
def unwrap(parcel: bytes | None) -> dict[str, Condition]:
    """The constraints by fingerprint."""
    return {} if parcel is None else pickle.loads(parcel)
