"""Running a DSC."""
