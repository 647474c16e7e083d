"""The ground, and the wind over it, in plain NumPy.

`mesh` defines the grid and its fields. `inflow` is the flat profile that drives a class,
`mass_consistent` and `jackson_hunt` are the flow models, and `projection` is their solver.
`base_fields` runs them. Of the result, `mixing` makes an hour's field as AUSTAL does, and
`by_height` one with the hour's own profile.

`raster` brings the ground onto a mesh, `slopes` judges it by TA Luft, `position` finds the
substitute anemometer position, and `views` cuts through the fields for figures.
`buildings` adds the wakes of a plant to these fields. `cold_air` is a model of its own.

A horizontal wind is the complex number u + iv. "AUSTAL" and "TALdia" mean AUSTAL2000 2.6.11 and
its flow model TALdia 2.6.5, whose results the tests compare with.
"""
