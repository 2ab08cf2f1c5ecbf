from everycall._native.model import ProfileData

def page_data(data: ProfileData, baseline: ProfileData | None, /) -> tuple[str, str]:
    """The data and the places of src/core/viewer/page.h."""
