"""An AUSTAL project: how it is read, and how it is changed.

    folder --read--> Project --plan--> changes --apply--> folder --audit--> findings

`project` reads it, with `plant` for the sources and buildings, `grids` and `placement` for where
AUSTAL computes, and `record` for what is metprep's. `site` runs a series at the project's site,
with z0 from `roughness` if need be, and `project_flow` solves the flow on its grids. `lines`,
`hourly`, `ground_files`, `library` and `cold_air` each add their part to a `plan`. `audit`
judges a folder, whoever made it.
"""
