"""The warnings that a profile carries."""

from everycall._native import model

TYPE_CHECKING = False
if TYPE_CHECKING:
    from everycall._native.model import ProfileData


def warnings_of(data: "ProfileData") -> list[str]:
    return [value for key, value in model.facts(data) if key == "warning"]


def warned(data: "ProfileData") -> "ProfileData":
    """Issues the profile's warnings, for which the classic table has no place."""
    for message in warnings_of(data):
        import warnings

        from everycall._io.terminal import printable

        warnings.warn(printable(message), RuntimeWarning, stacklevel=3)
    return data
