"""The wind and the added turbulence around buildings, by the model of AUSTAL's TALdia.

`plant` turns buildings into solid cells. Behind these lies a `shadow`, in which the lee walls
drive a recirculation and turbulence (`wake`). `projection` then leads the wind around the solid
cells. `fields` runs these steps for each class and direction, and `checks` judges the buildings,
the sources and the anemometer.

The model is that of Janicke and Janicke (2004), who call it DMK. Their report was not at hand: the
steps are those of TALdia 2.6.5, and were checked against its fields. Arrays of cells run
(layer, y, x) from 0. Over terrain, heights count from the ground and slopes are ignored.
"""
