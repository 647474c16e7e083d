"""The hourly series: its axis, its station, its stability and its TA Luft treatment."""
