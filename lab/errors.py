class LabError(Exception):
    """The lab cannot be built, or its guest did not do what was asked."""
