"""The site: its values for a run, the roughness of site and station, and the screening."""
