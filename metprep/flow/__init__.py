"""The ground, and the wind over it, in plain NumPy.

`mesh` defines the grid and its fields. `inflow` is the flat profile that drives a class,
`mass_consistent` and `jackson_hunt` are the flow models, and `projection` is their solver.
`base_fields` runs them, and `mixing` makes an hour's field of the result as AUSTAL does.
`raster` brings the ground onto a mesh, `slopes` judges it by TA Luft, `position` finds the
substitute anemometer position, and `views` cuts through the fields for figures.
`buildings` adds the wakes of a plant to these fields.
"""
